// The umask, the working folder, and files that are not what they should be.
import { readdirSync, truncateSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { withMake } from "../support/derivations.js";
import { lacks } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";

/** Runs shell code in which `firn` is a command. */
const inShell = (scratch, code) => scratch.spawn("sh", ["-ec", `firn() { "$0" "$@"; }; ${code}`, firnPath]);

test.skipIf(lacks("busybox") || process.platform !== "linux")(
  "the umask does not decide a store's permissions",
  async () => {
    const modesUnder = async (umask) => {
      const scratch = createScratch({ config: "gc-reserved-space = 4096" });
      scratch.write("default.nix", `${withMake()} make "tool" "mkdir -p $out/bin; echo > $out/bin/tool" { }`);
      const { status, stderr } = await inShell(
        scratch,
        `umask ${umask}
       firn env install --file . --profile $NIX_STATE_DIR/profiles/per-user/me/profile
       firn copy --all --to "file://$PWD/cache?compression=none&store=$NIX_STORE_DIR"
       firn store gc`,
      );
      expect(status, stderr).toBe(0);
      const listing = await scratch.run("find", [
        "store",
        "var",
        "cache",
        "home",
        "!",
        "-type",
        "l",
        "-printf",
        "%m %p\n",
      ]);
      return listing.split("\n");
    };
    const [open, strict] = await Promise.all(["000", "077"].map(modesUnder));
    expect(open.filter((line) => /^\d+[2367] /.test(line))).toEqual([]);
    // Locks and the reserve are for the owner alone, as in Nix, and so is what is in their home.
    const ownersOwn = / home|lock$|reserved|\.firn/;
    expect(strict.filter((line) => /^\d+0 /.test(line) && !ownersOwn.test(line))).toEqual([]);
    expect(strict).toContain("700 home/.cache");
  },
);

describe.each([
  ["has been deleted", "mkdir gone; cd gone; rmdir ../gone", "no longer exists"],
  [
    "has a name that is not UTF-8",
    String.raw`name=$(printf 'caf\351'); mkdir $name; cd $name`,
    "is not UTF-8",
  ],
])("in a working folder that %s", (_, enter, cause) => {
  const scratch = createScratch();
  const run = (line) => inShell(scratch, `cd $(mktemp -d); ${enter}; firn ${line}`);

  test.skipIf(process.platform !== "linux").each(["env list", "eval --expr 1"])("%s works", async (line) => {
    expect(await run(line)).toMatchObject({ status: 0 });
  });

  test.skipIf(process.platform !== "linux")("a program still starts there", async () => {
    const { stdout } = await run(
      `shell $(firn store add ${scratch.path("etc")}) --command ls -di .; ls -di .`,
    );
    const [inside, outside] = stdout.split("\n");
    expect(inside).toBe(outside);
  });

  test
    .skipIf(process.platform !== "linux")
    .each([
      "env export ../../tools.json",
      "flake metadata",
      "eval --impure --expr 'builtins.pathExists ./x'",
      "eval --impure --expr 'toString ./.'",
    ])("%s says why it fails", async (line) => {
    expect(await run(line)).toMatchObject({ status: 1, stderr: expect.stringContaining(cause) });
  });
});

test
  .skipIf(process.platform !== "linux")
  .each(["HOME=$name firn env list", "firn env export $name/tools.json"])(
  "a folder whose name is not UTF-8 gets no look-alike: %s",
  async (line) => {
    const scratch = createScratch();
    const { stderr } = await inShell(
      scratch,
      String.raw`name=$PWD/home/$(printf 'caf\351'); mkdir $name; ${line}`,
    );
    expect(stderr).toContain("not UTF-8");
    expect(readdirSync(scratch.home).filter((name) => name.startsWith("caf"))).toHaveLength(1);
  },
);

describe("a merge conflict is named, with its file", () => {
  const conflict = (ours, theirs) =>
    `${"<".repeat(7)} HEAD\n${ours}\n${"=".repeat(7)}\n${theirs}\n${">".repeat(7)} topic\n`;
  const evaluate = (expression) => ["eval", "--impure", "--expr", expression];

  test.each([
    ["a.nix", `{\n${conflict("a = 1;", "a = 2;")}}`, ["eval", "--file", "a.nix"]],
    ["hook.nix", `''\n${conflict("make", "ninja")}''`, ["eval", "--file", "hook.nix"]],
    [
      "a.json",
      `{\n${conflict('"a": 1', '"a": 2')}}`,
      evaluate("builtins.fromJSON (builtins.readFile ./a.json)"),
    ],
    ["a.toml", conflict("a = 1", "a = 2"), evaluate("fromTOML (builtins.readFile ./a.toml)")],
    ["etc/nix.conf", conflict("cores = 1", "cores = 2"), ["config", "show"]],
    ["script", `#!/bin/sh\n${conflict("#! firn eval --expr 1", "#! firn eval --expr 2")}`, ["./script"]],
  ])("in %s", async (file, content, args) => {
    const scratch = createScratch();
    scratch.write(file, content);
    const { stderr } = await scratch.tryFirn(args);
    expect(stderr).toContain("merge conflict");
    expect(stderr).toContain(`/${file}`);
  });
});

test.each(["backup.tar", "/dev/zero"])("%s is too large to be read whole", async (file) => {
  const scratch = createScratch();
  truncateSync(scratch.write("backup.tar", ""), 600 * 2 ** 20);
  const { stdout } = await scratch.tryFirn(["env", "apply", file, "--json"]);
  expect(JSON.parse(stdout).error).toMatchObject({
    code: "limit-exceeded",
    message: expect.stringContaining(file),
  });
});
