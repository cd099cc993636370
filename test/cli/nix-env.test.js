import { mkdirSync, readlinkSync, realpathSync, symlinkSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { withMake } from "../support/derivations.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

const packages = () => `${withMake()} let
  tool = name: program: meta: make name "\${busybox} mkdir -p $out/bin; printf %s \${name} > $out/bin/\${program}" { } // { inherit meta; };
in {
  foo1 = tool "foo-1.0" "foo" { description = "says \\"<hi>\\" \\\${é}"; platforms = [ "a" "b" ]; licence = { free = true; id = "x"; }; };
  foo2 = tool "foo-2.0" "foo" { };
  foo3 = tool "foo-3.0" "foo" { priority = 10; };
  more = { recurseForDerivations = true; bar = tool "Bar-0.1" "bar" { }; };
  split = make "split-1" "\${busybox} mkdir $out $doc" { outputs = [ "out" "doc" ]; };
  broken = tool "broken-1" "x" { description = throw "no"; };
  refused = assert false; null;
}`;

describe.skipIf(lacks("busybox", "nix-env"))("nix-env", () => {
  let scratch;
  const firn = (line) => scratch.firn(["nix-env", ...line.split(" ")]);
  const nix = (line) => scratch.nix(["nix-env", ...line.split(" ")]);

  beforeAll(() => {
    scratch = createScratch();
    mkdirSync(scratch.path("home/.nix-defexpr/channels"), { recursive: true });
    symlinkSync(
      scratch.write("packages.nix", packages()),
      scratch.path("home/.nix-defexpr/channels/set.nix"),
    );
  });

  test("lists once a package that is inherited under two names", async () => {
    const set = 'rec { a = derivation { name = "a-1"; system = "x"; builder = "x"; }; b = a; }';
    const file = scratch.write("aliases.nix", `{ inherit (${set}) a b; }`);
    expect(await firn(`-qaP -f ${file}`)).toBe("a  a-1");
  });

  test("makes the very trees that Nix's does", async () => {
    const steps = [
      "-i foo-1.0 split",
      "-iA set.more.bar",
      "-u foo",
      "--set-flag priority 1 Bar",
      "-iP foo-3.0",
      "-e split foo-2.0",
    ];
    for (const step of steps) {
      await firn(`-p ours ${step}`);
      await nix(`-p theirs ${step}`);
      expect(realpathSync(scratch.path("ours")), step).toBe(realpathSync(scratch.path("theirs")));
    }
  });

  test("takes turns with Nix's on ~/.nix-profile", async () => {
    await firn("-i foo-1.0");
    await nix("-i Bar");
    await firn("-e foo");
    expect(await nix("-q")).toBe("Bar-0.1");
    await firn("--rollback");
    expect(await firn("--list-generations")).toBe(await nix("--list-generations"));
    expect(scratch.read("home/.nix-profile/bin/foo")).toBe("foo-1.0");
    const list = await scratch.firnJson(["env", "list", "--profile", scratch.path("home/.nix-profile")]);
    expect(list.elements).toMatchObject({ foo: { version: "1.0" }, Bar: { version: "0.1" } });
  });

  test.each([
    "-q --out-path",
    "-qaPsc --description",
    "-qa -A set.more -P --drv-path --system",
    "-qa --xml --meta --out-path foo-1.0 split",
  ])("prints for %s what Nix's does", async (line) => expect(await firn(line)).toBe(await nix(line)));

  test("refuses a clash and an unknown name, and changes nothing", async () => {
    const before = readlinkSync(scratch.path("ours"));
    for (const [words, message] of [
      [["foo-1.0", "foo-2.0"], "bin/foo"],
      [["fooo"], "did you mean 'foo'?"],
    ]) {
      const failed = await scratch.tryFirn(["nix-env", "-p", "ours", "-i", ...words]);
      expect(failed).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
    }
    expect(readlinkSync(scratch.path("ours"))).toBe(before);
  });

  test("nix-collect-garbage -d deletes the old generations of the usual profiles only", async () => {
    await scratch.firn(["nix-collect-garbage", "-d"]);
    expect(await nix("--list-generations")).toMatch(/^ +2 .*\(current\)$/);
    await firn("-p ours --delete-generations +2");
    expect((await nix("-p ours --list-generations")).match(/^ +\d+/gm).map(Number)).toEqual([5, 6]);
  });
});
