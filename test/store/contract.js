// What every type of store must do. A store's own test file calls `describeStoreContract`.
import { symlinkSync } from "node:fs";
import { beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { hashBytes } from "../../src/formats/hash.ts";
import { narOfFile } from "../../src/formats/nar/write.ts";
import { hashPartOf } from "../../src/formats/store-path.ts";
import { addPath, addText, textObject } from "../../src/store/files/add.ts";
import { closureOf } from "../../src/store/closure/closure.ts";
import { collectBytes } from "../../src/system/text/bytes.ts";
import { createScratch } from "../support/scratch.js";

/** An input-addressed file, as a build would make. It has no signature. */
export function plainObject(directory, name, contents, references = []) {
  const nar = narOfFile(Buffer.from(contents));
  const narHash = hashBytes("sha256", nar);
  const path = directory.makePath("output:out", narHash, name);
  const info = { path, narHash, narSize: nar.length, references: references.toSorted(), signatures: [] };
  return { info, nar: () => [nar] };
}

const unsigned = { checkSignatures: false };

/** `open(scratch)` gives an empty store that can be written. */
export function describeStoreContract(name, open) {
  describe(`${name}, as a store`, () => {
    let scratch, store;
    const plain = (...args) => plainObject(store.directory, ...args);
    const validAmong = async (...objects) => [
      ...(await store.queryValidPaths(objects.map(({ info }) => info.path))),
    ];

    beforeEach(async () => {
      scratch = createScratch();
      store = await open(scratch);
      onTestFinished(() => store.close());
    });

    it("knows nothing of a path that was not added", async () => {
      const absent = plain("absent", "x");
      const { path } = absent.info;
      expect(await store.queryPathInfo(path)).toBeUndefined();
      expect(await store.queryPathFromHashPart(hashPartOf(path))).toBeUndefined();
      expect(await validAmong(absent)).toEqual([]);
      await expect(async () => collectBytes(store.readNar(path))).rejects.toMatchObject({
        code: "path-not-valid",
      });
    });

    it("gives back what it was told of an object, and its archive", async () => {
      const dependency = await addText(store, "dependency", "d");
      const object = plain("user", "u", [dependency.path]);
      const { path, narHash, narSize } = object.info;
      const deriver = textObject(store.directory, "user.drv", "").info.path;
      const references = [dependency.path, path].sort();
      await store.add([{ ...object, info: { ...object.info, references, deriver } }], unsigned);

      expect(await store.queryPathInfo(path)).toMatchObject({ path, narHash, narSize, references, deriver });
      expect(await store.queryPathInfo(dependency.path)).toMatchObject({
        contentAddress: dependency.contentAddress,
      });
      expect(await store.queryPathFromHashPart(hashPartOf(path))).toBe(path);
      expect(await collectBytes(store.readNar(path))).toEqual(object.nar()[0]);
      expect(await closureOf(store, [path])).toEqual([dependency.path, path]);
    });

    it("keeps a tree to the bit", async () => {
      scratch.write("tree/bin/run", "#!/bin/sh\n", 0o755);
      scratch.write("tree/empty", "");
      symlinkSync("bin/run", scratch.path("tree/link"));
      const { path, narHash } = await addPath(store, scratch.path("tree"), { name: "tree" });
      expect(hashBytes("sha256", await collectBytes(store.readNar(path)))).toEqual(narHash);
    });

    it("adds a batch whose objects refer to each other", async () => {
      const first = textObject(store.directory, "first", "1");
      const second = plain("second", "2", [first.info.path]);
      const third = textObject(store.directory, "third", "3", [second.info.path]);
      await store.add([first, second, third], unsigned);
      expect(await closureOf(store, [third.info.path])).toEqual(
        [first, second, third].map(({ info }) => info.path),
      );
    });

    it("does not read an object that it has", async () => {
      const object = plain("twice", "x");
      await store.add([object], unsigned);
      await store.add([{ info: object.info, nar: () => expect.unreachable() }], unsigned);
      expect(await validAmong(object)).toHaveLength(1);
    });

    it.each([
      ["other contents", "evil"],
      ["longer contents", "evil, and a lot more of it"],
    ])("refuses an archive with %s", async (_what, contents) => {
      const object = { info: plain("forged", "good").info, nar: () => [narOfFile(Buffer.from(contents))] };
      await expect(store.add([object], unsigned)).rejects.toThrow();
      expect(await validAmong(object)).toEqual([]);
    });

    it("refuses an object whose reference it lacks", async () => {
      const object = plain("orphan", "x", [plain("absent", "y").info.path]);
      await expect(store.add([object], unsigned)).rejects.toThrow(/absent/);
      expect(await validAmong(object)).toEqual([]);
    });

    it("keeps build logs, if it keeps any", async (test) => {
      if (!store.logs) test.skip();
      const { path } = textObject(store.directory, "logged.drv", "").info;
      expect(await store.logs.read(path)).toBeUndefined();
      await store.logs.write(path, [Buffer.from("one\n"), Buffer.from("two\n")]);
      expect(String(await collectBytes(await store.logs.read(path)))).toBe("one\ntwo\n");
    });

    it("adds signatures to those that a path has, if it can", async (test) => {
      if (!store.signatures) test.skip();
      const [a, b] = ["a", "b"].map((key) => `${key}:${Buffer.alloc(64, key).toString("base64")}`);
      const { path } = await addText(store, "signed", "x");
      await store.signatures.add(path, [b]);
      await store.signatures.add(path, [a, b]);
      expect((await store.queryPathInfo(path)).signatures.toSorted()).toEqual([a, b]);
    });
  });
}
