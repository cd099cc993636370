import { describe, expect, test } from "vitest";
import { createScratch } from "../support/scratch.js";

const userFile = "home/.config/nix/nix.conf";
const firnFile = "home/.config/firn/firn.conf";

function settingsFrom(content) {
  const scratch = createScratch();
  scratch.write(firnFile, content);
  return scratch.context().settings;
}

describe("sources", () => {
  test("the older switch for short paths sets its lint", () => {
    expect(settingsFrom("warn-short-path-literals = true")["lint-short-path-literals"]).toBe("warn");
  });

  test("a later source wins", () => {
    const scratch = createScratch({
      config: "cores = 1\ntimeout = 1\nlog-lines = 1\nmax-jobs = 1\ntarball-ttl = 1",
    });
    scratch.write(userFile, "timeout = 2\nlog-lines = 2\nmax-jobs = 2\ntarball-ttl = 2");
    scratch.write(firnFile, "log-lines = 3\nmax-jobs = 3\ntarball-ttl = 3");
    const env = { ...scratch.env, NIX_CONFIG: "max-jobs = 4\ntarball-ttl = 4" };
    expect(scratch.context({ "tarball-ttl": 5 }, { env }).settings).toMatchObject({
      cores: 1,
      timeout: 2,
      "log-lines": 3,
      "max-jobs": 4,
      "tarball-ttl": 5,
    });
  });

  test("an extra- name adds to a list, but extra-platforms is a setting of its own", () => {
    const settings = settingsFrom(
      "allowed-uris = a b\nextra-allowed-uris = c\nextra-platforms = p\nextra-extra-platforms = q",
    );
    expect(settings).toMatchObject({ "allowed-uris": ["a", "b", "c"], "extra-platforms": ["p", "q"] });
  });

  test("an include is relative to its file, and one with ! may be absent", () => {
    const scratch = createScratch({ config: "include more/a.conf\n!include absent.conf" });
    scratch.write("etc/more/a.conf", "include b b.conf");
    scratch.write("etc/more/b b.conf", "cores = 7");
    expect(scratch.context().settings.cores).toBe(7);
  });

  test("config show names where each setting came from, and hides tokens", async () => {
    const scratch = createScratch();
    const file = scratch.write(firnFile, "\ncores = 3\naccess-tokens = example.test=secret");
    const shown = await scratch.firnJson(["config", "show", "--no-sandbox"]);
    expect(shown.cores).toMatchObject({ value: 3, defaultValue: 0, origin: `${file}:2` });
    expect(shown.sandbox).toMatchObject({ value: "false", origin: "command line" });
    expect(shown.timeout.origin).toBe("default");
    expect(JSON.stringify(shown)).not.toContain("=secret");
  });
});

describe("a file however it was saved", () => {
  const text = "# café\ncores = 3\nallowed-uris = a b # why\n";
  test.each([
    ["CRLF", text.replaceAll("\n", "\r\n")],
    ["a byte-order mark", `\ufeffcores = 3\nallowed-uris = a b`],
    ["UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
    ["Latin-1", Buffer.from(text, "latin1")],
    ["no spaces", "cores=3\nallowed-uris=a b"],
    ["tabs", "\tcores\t=\t3\t\nallowed-uris =\ta\tb"],
  ])("%s", (_name, content) => {
    expect(settingsFrom(content)).toMatchObject({ cores: 3, "allowed-uris": ["a", "b"] });
  });
});

describe("faults", () => {
  test.each([
    ["\n\njust words", /firn\.conf:3: this line is neither/],
    ["cores = many", /firn\.conf:1: 'many' is not a value for the setting 'cores'/],
    ["include absent.conf", /firn\.conf:1: the included file .* does not exist/],
    ["include firn.conf", /includes itself/],
  ])("%j is named by file and line", (content, message) => {
    expect(() => settingsFrom(content)).toThrow(message);
  });

  test("Nix's own settings pass quietly, and a misspelt one gets a suggestion", () => {
    const scratch = createScratch({
      config: "trusted-users = root\nextra-trusted-substituters = x\nmax-job = 2",
    });
    expect(scratch.context().emitted).toMatchObject([
      { level: "warning", text: expect.stringContaining("'max-job'"), hint: "did you mean 'max-jobs'?" },
    ]);
  });
});
