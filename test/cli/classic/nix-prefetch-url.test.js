import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { lacks } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";

test
  .skipIf(lacks("nix", "tar"))
  .each([[[]], [["--unpack"]], [["--executable", "--type", "sha1", "--name", "tool"]]])(
  "with %j, gives Nix's hash and path",
  async (flags) => {
    const scratch = createScratch({ privateRoot: true });
    scratch.write("app/bin/run", "text", 0o755);
    await scratch.run("tar", ["czf", "app-1.0.tar.gz", "app"]);
    const args = ["nix-prefetch-url", "--print-path", ...flags, `file://${scratch.path("app-1.0.tar.gz")}`];
    expect(await scratch.firn(args)).toBe(await scratch.nix(args));
  },
);

test("an expected hash is checked, and spares a second download", async () => {
  const scratch = createScratch();
  const url = `file://${scratch.write("note", "abc")}`;
  const hash = "sha256-ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=";
  const wrong = await scratch.tryFirn(["store", "prefetch-file", "--expected-hash", "0".repeat(64), url]);
  expect([wrong.status, wrong.stderr]).toEqual([102, expect.stringContaining(hash)]);

  scratch.write("default.nix", `{ src = { urls = [ "mirror://near/note" ]; outputHashMode = "flat"; }; }`);
  scratch.write(
    "nixpkgs/pkgs/build-support/fetchurl/mirrors.nix",
    `{ near = [ "file://${scratch.folder}" ]; }`,
  );
  const fetched = await scratch.firnJson(["nix-prefetch-url", "-I", ".", "-A", "src"]);
  expect(fetched.hash).toBe(hash);
  rmSync(scratch.path("note"));
  expect(await scratch.firnJson(["store", "prefetch-file", "--expected-hash", hash, url])).toEqual(fetched);
});
