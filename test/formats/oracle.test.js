// Hashes, store paths, archives and derivations, each against what real Nix makes of the same input.
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { describe, expect, it, onTestFinished } from "vitest";
import { outputHashOf } from "../../src/formats/derivation/modulo.ts";
import { hashBytes, hashFormats, hashSizes, parseHash, printDigest } from "../../src/formats/hash.ts";
import { writeNar } from "../../src/formats/nar/write.ts";
import { textObject, treeObject } from "../../src/store/files/add.ts";
import { closureOf } from "../../src/store/closure/closure.ts";
import { queryInputHashes, readDerivation } from "../../src/store/derivations.ts";
import { derivationObject } from "../../src/store/write-derivation.ts";
import { openStore } from "../../src/store/open.ts";
import { collectBytes } from "../../src/system/text/bytes.ts";
import { diskTree } from "../../src/system/files/file-tree.ts";
import { lacks, locate } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

const algorithms = Object.keys(hashSizes);

describe.skipIf(lacks("nix"))("real Nix", () => {
  it.each(algorithms)("prints and reads %s hashes alike, in every format", async (algorithm) => {
    const scratch = createScratch();
    const hash = hashBytes(algorithm, "abc");
    for (const format of hashFormats) {
      const flag = `--${format === "nix32" ? "base32" : format}`;
      const printed = await scratch.nix([
        "nix",
        "hash",
        "file",
        "--type",
        algorithm,
        flag,
        scratch.write("abc", "abc"),
      ]);
      expect(printDigest(hash, format)).toBe(printed);
      expect(parseHash(printed, algorithm)).toEqual(hash);
    }
  });

  it("packs a tree to the same bytes", async () => {
    const scratch = createScratch();
    for (const name of ["B", "a", "a.b", "a-b/deep/file", "é", "\u{1f600}", "\uff5e", "with space"])
      scratch.write(`tree/${name}`, name.repeat(3));
    scratch.write("tree/large", Buffer.alloc(700_001, "xy"), 0o700);
    symlinkSync("/no/such/é", scratch.path("tree/link"));
    if (process.platform === "linux")
      writeFileSync(Buffer.from(scratch.path("tree/latin-\xe9"), "latin1"), "");
    const { bytes } = await scratch.spawn(locate("nix-store"), ["--dump", "tree"]);
    expect((await collectBytes(writeNar(diskTree, scratch.path("tree")))).equals(bytes)).toBe(true);
  });

  describe.each(["/nix/store", "/opt/other store/é"])("with the store directory %s", (storeDirectory) => {
    async function setUp() {
      const scratch = createScratch({ privateRoot: true });
      scratch.env.NIX_STORE_DIR = storeDirectory;
      const store = await openStore(undefined, scratch.context());
      onTestFinished(() => store.close());
      return { scratch, store, directory: store.directory };
    }

    it("names flat, recursive and text objects alike, and records the same of them", async () => {
      const { scratch, store, directory } = await setUp();
      const source = scratch.write("tool.sh", "#!/bin/sh\n");
      const expectSame = async ({ info }, printed) => {
        expect(directory.print(info.path)).toBe(printed);
        expect(await store.queryPathInfo(info.path)).toMatchObject(info);
      };
      for (const algorithm of algorithms) {
        for (const [method, flags] of Object.entries({ flat: [], nar: ["--recursive"] })) {
          const object = treeObject(directory, diskTree, source, { name: "tool.sh", method, algorithm });
          await expectSame(
            object,
            await scratch.nix(["nix-store", "--add-fixed", ...flags, algorithm, source]),
          );
        }
      }
      const inner = textObject(directory, "inner", "x").info.path;
      const expression = 'builtins.toFile "outer" "${builtins.toFile "inner" "x"}"';
      const outer = textObject(directory, "outer", Buffer.from(directory.print(inner)), [inner]);
      await expectSame(outer, await scratch.nix(["nix", "eval", "--raw", "--expr", expression]));
    });

    it("prints derivations, and names them and their outputs, alike", async () => {
      const { scratch, store, directory } = await setUp();
      const expression = String.raw`
        let
          make = name: attrs: derivation ({ inherit name; system = "s"; builder = "b"; } // attrs);
          fixed = mode: url: make "source" { inherit url; outputHashMode = mode; outputHash = "sha1-gA1Zz808BekAy04hS+SPa4hqCN8="; };
          library = url: make "library" { outputs = [ "out" "dev" ]; src = fixed "flat" url; };
        in make "top" {
          args = [ "q\"b\\n\n\r\té" (builtins.toFile "script" "x") ];
          twins = [ (library "one").dev (library "two").out (fixed "recursive" "one") ];
          structured = make "structured" { __structuredAttrs = true; list = [ 1 null ]; };
        }`;
      const top = directory.parse(await scratch.nix(["nix-instantiate", "--expr", expression]));
      const drvPaths = (await closureOf(store, [top])).filter((path) => path.endsWith(".drv"));
      expect(drvPaths).toHaveLength(7);

      for (const drvPath of drvPaths) {
        const derivation = await readDerivation(store, drvPath);
        const { info, file } = derivationObject(directory, derivation);
        expect([info.path, file]).toEqual([
          drvPath,
          readFileSync(`${store.files.physicalDirectory}/${drvPath}`),
        ]);
        const inputs = await queryInputHashes(store, derivation);
        const hash = outputHashOf(derivation, directory, (input) => inputs.get(input));
        for (const [name, { kind, path, address }] of derivation.outputs) {
          expect(
            kind === "fixed"
              ? directory.contentPath(derivation.name, address)
              : directory.outputPath(derivation.name, name, hash),
          ).toBe(path);
        }
      }
    });
  });
});
