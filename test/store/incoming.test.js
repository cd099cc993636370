// The checks on a path that comes into a store.
import { readdirSync } from "node:fs";
import { afterEach, beforeEach, expect, test } from "vitest";
import { hashBytes } from "../../src/formats/hash.ts";
import { writeNar } from "../../src/formats/nar/write.ts";
import { textObject } from "../../src/store/files/add.ts";
import { openStore } from "../../src/store/open.ts";
import { fileOfNar } from "../../src/store/trust/check-incoming.ts";
import { FirnError } from "../../src/system/errors.ts";
import { diskTree } from "../../src/system/files/file-tree.ts";
import { createScratch } from "../support/scratch.js";
import { plainObject } from "./contract.js";

let scratch, store;

beforeEach(async () => {
  scratch = createScratch();
  store = await openStore(undefined, scratch.context());
});
afterEach(() => store.close());

const plain = (...args) => plainObject(store.directory, ...args);
const add = (objects, options) => store.add(objects, { checkSignatures: false, ...options });
const onDisk = () => readdirSync(scratch.path("store")).filter((name) => name !== ".links");

test.each([
  ["is longer", ({ narSize }) => ({ narSize: narSize - 8 }), /longer than/],
  ["is shorter", ({ narSize }) => ({ narSize: narSize + 8 }), /has \d+ of \d+ bytes/],
  ["has another hash", () => ({ narHash: hashBytes("sha256", Buffer.from("other")) }), /hash mismatch/],
  [
    "has the content address of another path",
    () => ({ contentAddress: textObject(store.directory, "a", "x").info.contentAddress }),
    /belongs to another path/,
  ],
])("an archive that %s is refused, and nothing is left of it", async (_, change, message) => {
  const object = plain("a", "x");
  await expect(add([{ ...object, info: { ...object.info, ...change(object.info) } }])).rejects.toMatchObject({
    code: "hash-mismatch",
    message: expect.stringMatching(message),
  });
  expect(onDisk()).toEqual([]);
});

test("what must be a plain file is neither executable nor a folder", async () => {
  const { path } = plain("a", "x").info;
  for (const file of [scratch.write("folder/program", "", 0o755), scratch.path("folder")])
    await expect(fileOfNar(path, writeNar(diskTree, file))).rejects.toMatchObject({ code: "invalid-nar" });
});

test.each(["disk-full", "interrupted"])("no other source is tried after the failure %s", async (code) => {
  const object = plain("a", "x");
  const nar = () => {
    throw new FirnError(code, "failed");
  };
  await expect(add([{ ...object, nar }], { recover: () => object })).rejects.toMatchObject({ code });
});

test("a path whose reference did not arrive is neither valid nor left behind, and the others are kept", async () => {
  const [lost, fine] = [plain("lost", "l"), plain("fine", "f")];
  const user = plain("user", "u", [lost.info.path]);
  await expect(add([fine, user, { ...lost, nar: () => [] }], { concurrency: 1 })).rejects.toThrow();
  expect(onDisk()).toEqual([fine.info.path]);
});
