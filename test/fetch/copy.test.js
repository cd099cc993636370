// A local tree that is copied after an edit shares its unchanged files with its last copy.
import {
  chmodSync,
  existsSync,
  lstatSync,
  readdirSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { expect, test } from "vitest";
import { fetchInput } from "../../src/fetch/fetch.ts";
import { inputFromUrl } from "../../src/fetch/input-url.ts";
import { addSource, sourcePath } from "../../src/fetch/source.ts";
import { writeNar } from "../../src/formats/nar/write.ts";
import { treeObject } from "../../src/store/files/add.ts";
import { findDifference, mostChangedBytes } from "../../src/store/files/difference.ts";
import { openStore } from "../../src/store/open.ts";
import { removeTree } from "../../src/system/files/disk-trees.ts";
import { diskTree } from "../../src/system/files/file-tree.ts";
import { createFetcher } from "../support/sources.js";

const inodeOf = (file) => lstatSync(file).ino;

/** A tree with a first copy, which nothing keeps from the collector. */
async function copiedTree(files) {
  const { scratch, store } = await createFetcher();
  const context = scratch.context();
  const write = (name, contents) => scratch.write(`tree/${name}`, contents);
  for (const [name, contents] of Object.entries(files)) {
    if (contents.target) symlinkSync(scratch.path(contents.target), scratch.path("tree", name));
    else write(name, contents);
  }
  const source = await fetchInput(inputFromUrl(`path:${scratch.path("tree")}`), store, context);
  const earlier = await openStore(undefined, context);
  const first = store.directory.print(await addSource(source, earlier, context));
  await earlier.close();

  /** Gives the new copy's folder, once Nix agrees with its name and its contents. */
  async function copy() {
    const folder = store.directory.print(await addSource(source, store, context));
    await scratch.nix(["nix-store", "--verify-path", folder]);
    expect(await scratch.nix(["nix", "store", "add", "--dry-run", "--name", "source", "tree"])).toBe(folder);
    return folder;
  }
  const hash = () => sourcePath(source, store, context);
  const hashInAnotherRun = () =>
    scratch.firn(["eval", "--impure", "--expr", `(fetchTree "path:${scratch.path("tree")}").narHash`]);
  return { scratch, store, first, write, copy, hash, hashInAnotherRun };
}

/** Changes a file of the store, and leaves its mode and time as they were. */
function damage(file, contents) {
  chmodSync(file, 0o644);
  writeFileSync(file, contents);
  chmodSync(file, 0o444);
  utimesSync(file, 1, 1);
}

test.each(["just before", "earlier"])(
  "only changed files are written, if the tree was hashed %s",
  async (when) => {
    const large = Buffer.alloc(1_500_000, "large");
    const same = { "sub/kept": "kept", "sub/large": large, empty: "", größe: "ß" };
    const changing = { late: large, longer: "a", mode: "m", gone: "", "was-file": "", "was-folder/a": "a" };
    const { scratch, store, first, write, copy, hash, hashInAnotherRun } = await copiedTree({
      ...same,
      ...changing,
      link: { target: "a" },
    });
    write("late", Buffer.from(large).fill("!", 1_400_000));
    write("longer", "ab");
    chmodSync(scratch.path("tree/mode"), 0o755);
    for (const name of ["gone", "was-file", "was-folder"])
      rmSync(scratch.path("tree", name), { recursive: true });
    write("was-file/a", "a");
    write("was-folder", "");
    await (when === "just before" ? hash() : hashInAnotherRun());

    const second = await copy();
    const names = readdirSync(second, { recursive: true });
    const shared = names.filter(
      (name) =>
        existsSync(`${first}/${name}`) && inodeOf(`${first}/${name}`) === inodeOf(`${second}/${name}`),
    );
    expect(shared.sort()).toEqual(Object.keys(same).sort());
    await scratch.nix(["nix-store", "--verify-path", first]);
    await store.close();
    await scratch.firn(["store", "delete", first]);
    await scratch.nix(["nix-store", "--verify-path", second]);
  },
);

test("hashing alone writes nothing, and keeps the last copy from the collector", async () => {
  const { scratch, first, write, copy, hash } = await copiedTree({ kept: "kept", edited: "1" });
  const before = readdirSync(scratch.storeDirectory);
  write("edited", "2");
  await hash();
  expect(readdirSync(scratch.storeDirectory)).toEqual(before);
  await scratch.nix(["nix-store", "--gc"]);
  expect(inodeOf(`${await copy()}/kept`)).toBe(inodeOf(`${first}/kept`));
});

test("a file that a symlink of the last copy leads to is not shared", async () => {
  const { scratch, write, copy } = await copiedTree({ file: "", sub: { target: "outside" } });
  const outside = scratch.write("outside/file", "mine", 0o444);
  utimesSync(outside, 1, 1);
  rmSync(scratch.path("tree/sub"));
  write("sub/file", "mine");
  await copy();
  expect(lstatSync(outside).nlink).toBe(1);
});

test("a damaged or writable file of the last copy is not shared", async () => {
  const { first, write, copy } = await copiedTree({ damaged: "good", writable: "good", kept: "" });
  damage(`${first}/damaged`, "evil");
  chmodSync(`${first}/writable`, 0o644);
  write("new", "");
  const second = await copy();
  expect(["damaged", "writable", "kept"].map((name) => lstatSync(`${second}/${name}`).nlink)).toEqual([
    1, 1, 2,
  ]);
});

test.each([
  ["is deleted", removeTree],
  ["is written to", (folder) => (damage(`${folder}/kept`, "evil"), utimesSync(`${folder}/kept`, 2, 2))],
])("the copy is whole if the last one %s after the hashing", async (_, spoil) => {
  const { first, write, copy, hash } = await copiedTree({ kept: "good" });
  write("new", "");
  await hash();
  spoil(first);
  expect(lstatSync(`${await copy()}/kept`).nlink).toBe(1);
});

test("an edit after the hashing is not lost", async () => {
  const { first, write, copy, hash, hashInAnotherRun } = await copiedTree({ kept: "kept", edited: "1" });
  write("edited", "2");
  await hash();
  write("edited", "3");
  await hashInAnotherRun();
  expect(inodeOf(`${await copy()}/kept`)).toBe(inodeOf(`${first}/kept`));
});

test("a change that is too large to keep in memory is copied in full", async () => {
  const { write, copy } = await copiedTree({ kept: "kept" });
  write("large", Buffer.alloc(mostChangedBytes + 1));
  expect(lstatSync(`${await copy()}/kept`).nlink).toBe(1);
});

test("a store does not use the difference of another archive", async () => {
  const { scratch, store, first, write } = await copiedTree({ file: "1" });
  const difference = await findDifference(writeNar(diskTree, scratch.path("tree")), first);
  write("file", "2");
  const object = treeObject(store.directory, diskTree, scratch.path("tree"), { name: "source" });
  await store.add([{ ...object, difference }]);
  expect(scratch.read(`store/${object.info.path}/file`)).toBe("2");
});

test("a large folder that Nix code uses as a source shares its files too, within its filter", async () => {
  const { scratch } = await createFetcher();
  const code = `"\${builtins.filterSource (path: _: baseNameOf path != "hidden") ./folder}"`;
  const command = ["eval", "--impure", "--raw", "--expr", code];
  scratch.write("folder/large", Buffer.alloc(2_000_000));
  scratch.write("folder/hidden", "");
  const first = await scratch.firn(command);
  scratch.write("folder/new", "new");
  const second = await scratch.firn(command);
  expect(inodeOf(`${second}/large`)).toBe(inodeOf(`${first}/large`));
  await scratch.nix(["nix-store", "--verify-path", second]);
  expect(await scratch.nix(["nix", ...command])).toBe(second);
  expect(second).not.toBe(first);
});
