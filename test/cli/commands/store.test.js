import * as fs from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { lacks } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";

function withTree(options) {
  const scratch = createScratch(options);
  scratch.write("tree/bin/run", "#!/bin/sh\n", 0o755);
  scratch.write("tree/data", "some data");
  fs.symlinkSync("bin/run", scratch.path("tree/link"));
  return scratch;
}

it.skipIf(lacks("nix"))(
  "lists and reads a store path, its archive and a cache's copy as Nix does",
  async () => {
    const scratch = withTree({ privateRoot: true });
    const cache = ["--store", `file://${scratch.path("cache")}?compression=none`];
    const [path] = await Promise.all([
      scratch.firn(["store", "add", "tree"]),
      scratch.firn(["store", "add", "tree", ...cache]),
    ]);
    const { bytes } = await scratch.tryFirn(["store", "dump-path", path]);
    scratch.write("tree.nar", bytes);

    const commands = [
      ["store", "ls", "-lR", path],
      ["store", "ls", "-l", `${path}/bin`, ...cache],
      ["store", "cat", `${path}/data`],
      ["store", "cat", `${path}/data`, ...cache],
      ["store", "path-from-hash-part", path.slice(11, 43)],
      ["nar", "ls", "-dR", "tree.nar", "/"],
      ["hash", "path", "--base32", "tree"],
    ];
    await Promise.all(
      commands.map(async (args) =>
        expect(await scratch.firn(args)).toBe(await scratch.nix(["nix", ...args])),
      ),
    );

    const listing = ["nar", "ls", "-R", "tree.nar", "/bin"];
    expect(await scratch.firnJson(listing)).toEqual(
      JSON.parse(await scratch.nix(["nix", ...listing, "--json"])),
    );
    expect(await scratch.firn(["nar", "cat", "-", "data"], { input: gzipSync(bytes) })).toBe("some data");
  },
);

it("shares files, explains roots and collects", async () => {
  const scratch = withTree();
  const live = await scratch.firn(["store", "add", "tree", "--name", "live"]);
  const dead = await scratch.firn(["store", "add", "tree", "--name", "dead"]);
  const holder = scratch.path("var/nix/gcroots/mine");
  fs.symlinkSync(live, holder);

  expect(await scratch.firnJson(["store", "optimise"])).toMatchObject({ filesLinked: 3 });
  expect(fs.statSync(`${live}/data`).ino).toBe(fs.statSync(`${dead}/data`).ino);
  expect(await scratch.firnJson(["store", "roots"])).toMatchObject([{ holder, paths: [live] }]);
  expect(await scratch.firn(["store", "why-alive", live])).toBe(`${holder}\n└───${live}`);
  const refused = await scratch.tryFirn(["store", "delete", live, "--json"]);
  expect(JSON.parse(refused.stdout).error).toMatchObject({ code: "path-alive", path: live });
  expect(await scratch.firnJson(["store", "gc", "--max", "1G"])).toMatchObject({
    paths: [dead],
    dryRun: false,
  });
});

it("counts in a dry run what deleting old generations would free", async () => {
  const scratch = createScratch();
  const paths = [];
  for (const name of ["old", "new"])
    paths.push(await scratch.firn(["store", "add", scratch.write(name, name)]));
  const profile = scratch.path("var/nix/profiles/tools");
  paths.forEach((path, index) => fs.symlinkSync(path, `${profile}-${index + 1}-link`));
  fs.symlinkSync("tools-2-link", profile);

  const foretold = await scratch.firnJson(["store", "gc", "--delete-old", "--dry-run"]);
  expect(foretold).toMatchObject({ paths: [paths[0]], generations: { [profile]: [1] } });
  expect(await scratch.firnJson(["store", "gc", "--delete-old"])).toEqual({ ...foretold, dryRun: false });
});

it("converts hashes, and checks the format that they are said to have", async () => {
  const scratch = createScratch();
  const convert = ["hash", "convert", "--hash-algo", "sha1", "a9993e364706816aba3e25717850c26c9cd0d89d"];
  expect(await scratch.firnJson(convert)).toEqual(["sha1-qZk+NkcGgWq6PiVxeFDCbJzQ2J0="]);
  expect((await scratch.tryFirn([...convert, "--from", "nix32"])).stderr).toContain(
    "'base16', but '--from nix32'",
  );
});
