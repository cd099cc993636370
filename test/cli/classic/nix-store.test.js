import * as fs from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { withMake } from "../../support/derivations.js";
import { lacks, lacksOldNix, locate, oldNixFolder } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";

describe.skipIf(lacks("nix-store", "busybox"))("beside real Nix", () => {
  let scratch, drv, app, library;
  const firn = (args, options) => scratch.firn(["nix-store", ...args], options);
  const nix = (args, options) => scratch.nix(["nix-store", ...args], options);
  const expectSame = async (...args) =>
    expect(await scratch.firn(args), args.join(" ")).toBe(await scratch.nix(args));

  beforeAll(async () => {
    scratch = createScratch({ config: "sandbox = false" });
    const expression = `${withMake()} let library = make "library" "echo library > $out" { }; in
      make "app" ''\${busybox} mkdir -p $out/bin; echo $out \${library} > $out/bin/app; \${busybox} ln -s bin $out/link'' { note = "it's"; }`;
    drv = await scratch.nix(["nix-instantiate", "--expr", expression]);
    expect(await firn(["--realise", drv, "--add-root", "result"])).toBe(scratch.path("result"));
    [app, library] = scratch.read("result/bin/app").trim().split(" ");
  }, 60_000);

  it("answers queries with the same lines in the same order", async () => {
    await Promise.all([
      expectSame("nix-store", "-q", drv),
      expectSame("nix-store", "-qR", "--include-outputs", drv),
      expectSame("nix-store", "-qu", "--references", drv),
      expectSame("nix-store", "-q", "--referrers-closure", library),
      expectSame("nix-store", "-qd", "result", drv),
      expectSame("nix-store", "-q", "--hash", app, library),
      expectSame("nix-store", "-q", "--binding", "note", app),
      expectSame("nix-store", "-q", "--tree", drv),
      expectSame("nix-store", "-q", "--roots", library),
      expectSame("nix-store", "--gc", "--print-live"),
      expectSame("nix-store", "--dump-db"),
    ]);
  });

  it("hashes and names files alike", async () => {
    await Promise.all([
      expectSame("nix-hash", app),
      expectSame("nix-hash", "--type", "sha512", "--flat", "--truncate", "--base32", library),
      expectSame("nix-hash", "--type", "sha1", "--to-base16", "vw46m23bizj4n8afrc0fj19wrp7mj3c0"),
      expectSame(
        "nix-store",
        "--print-fixed-path",
        "--recursive",
        "sha1",
        "vw46m23bizj4n8afrc0fj19wrp7mj3c0",
        "x",
      ),
    ]);
  });

  it("prints an environment that a shell reads back", async () => {
    expect(await scratch.run("sh", ["-c", `${await firn(["--print-env", drv])}\necho "$note"`])).toBe("it's");
  });

  it("exports the same bytes, and imports them only as a whole closure", async () => {
    const exported = (...paths) =>
      scratch.spawn(locate("nix-store"), ["--export", ...paths]).then(({ bytes }) => bytes);
    const input = await exported(app, library);
    expect((await scratch.tryFirn(["nix-store", "--export", app, library])).bytes).toEqual(input);

    const other = ["--store", scratch.path("imported")];
    const partial = await scratch.tryFirn(["nix-store", "--import", ...other], {
      input: await exported(app),
    });
    expect(partial.stderr).toContain(`refers to '${library}'`);
    expect(await firn(["--import", ...other], { input })).toBe(`${library}\n${app}`);
    await nix(["--verify", "--check-contents", ...other]);
  });

  it("loads a dump into a new database", async () => {
    const input = `${await nix(["--dump-db"])}\n`;
    const env = { NIX_STATE_DIR: scratch.path("new-state") };
    await firn(["--load-db"], { input, env });
    expect(`${await nix(["--dump-db"], { env })}\n`).toBe(input);
  });

  // Nix 2.17 to 2.34 hash self-references otherwise than the versions before and after them.
  it.skipIf(lacksOldNix())(
    "rewrites a closure with self-references to the same content-addressed paths",
    async () => {
      const args = ["store", "make-content-addressed", "--json", app, "--to"];
      const expected = JSON.parse(
        await scratch.run(`${oldNixFolder}/nix`, [...args, scratch.path("by-nix")]),
      );
      expect(JSON.parse(await scratch.firn([...args, scratch.path("by-firn")]))).toEqual(expected);
      await scratch.nix(["nix", "store", "verify", "--all", "--store", scratch.path("by-firn")]);
    },
  );

  it("finds a modified path, and repairs it by building it again", async () => {
    fs.chmodSync(library, 0o644);
    fs.writeFileSync(library, "changed");
    const { status, stdout } = await scratch.tryFirn([
      "store",
      "verify",
      "--recursive",
      "./result",
      "--json",
    ]);
    expect([status, JSON.parse(stdout)]).toEqual([
      1,
      { checked: 2, corrupted: [library], untrusted: [], failed: [] },
    ]);
    await firn(["--verify", "--check-contents", "--repair"]);
    await nix(["--verify", "--check-contents"]);
  });
});

it("registers paths that are on the disk, and forgets them once they vanish", async () => {
  const scratch = createScratch();
  const [first, second] = ["a", "b"].map((letter) => scratch.write(`store/${letter.repeat(32)}-x`, letter));
  await scratch.firn(["nix-store", "--register-validity"], {
    input: [first, "", 1, second, second, "", 0, ""].join("\r\n"),
  });
  fs.rmSync(second);
  expect((await scratch.tryFirn(["nix-store", "--verify"])).stderr).toContain(
    `'${second}' has vanished, but others refer to it`,
  );
  fs.rmSync(first);
  await scratch.firn(["nix-store", "--verify"]);
  expect(await scratch.firn(["nix-store", "--check-validity", "--print-invalid", first])).toBe(first);
});

it.each([
  [[], /needs an operation/],
  [["--gc", "--verify"], /exclude each other/],
  [["--gc", "--dry-run"], /--dry-run does not go with --gc/],
  [["--dump", "a", "b"], /--dump takes PATH/],
])("refuses the command line %j", async (args, message) => {
  const { status, stderr } = await createScratch().tryFirn(["nix-store", ...args]);
  expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
});
