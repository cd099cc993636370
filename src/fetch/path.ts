// Path inputs, which are read in place.
import { existsSync, mkdirSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { printHash } from "../formats/hash.ts";
import { nameOf } from "../formats/store-path.ts";
import { physicalPath, type Store } from "../store/store.ts";
import { textToBytes } from "../system/text/bytes.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { diskTree } from "../system/files/file-tree.ts";
import { invalidInput, type PathInput } from "./input.ts";
import type { Source } from "./source.ts";

/** Finds a path input's files. */
export async function fetchPath(input: PathInput, store: Store, context: Context): Promise<Source> {
  if (!input.path.startsWith("/")) {
    throw invalidInput(
      `the relative path '${input.path}' can only be an input of a flake`,
      "use an absolute path",
    );
  }
  let root = resolve(input.path);
  if (store.files && store.directory.contains(root)) {
    const { path, rest } = store.directory.split(root);
    await store.roots?.addTemporary([path]);
    const info = await store.queryPathInfo(path);
    if (info && rest === "" && nameOf(path) === "source") {
      return {
        tree: { kind: "store", path },
        locked: { lastModified: 0, ...input, narHash: printHash(info.narHash) },
      };
    }
    if (info) root = physicalPath(store, path) + rest;
  }
  if (!diskTree.stat(textToBytes(root))) {
    throw new FirnError("file-not-found", `the path '${input.path}' does not exist`);
  }
  if (statSync(root, { throwIfNoEntry: false })?.isDirectory()) root = realpathSync.native(root);
  const hidden = ownFoldersIn(root, context);
  return {
    tree: { kind: "local", root, name: "source", ...(hidden.length > 0 && { hidden }) },
    locked: input,
  };
}

/** A flake in the home folder holds Firn's caches, which change between its hashing and its copying. */
function ownFoldersIn(root: string, { directories: { cache, data, state } }: Context): string[] {
  return [cache, data, state].flatMap((base) => {
    const folder = join(futureRealPath(base), "firn");
    if (!folder.startsWith(`${root}/`)) return [];
    try {
      // Or the folder above it could appear in between.
      mkdirSync(dirname(folder), { recursive: true });
    } catch {
      // Then Firn cannot write there later either.
    }
    return [folder];
  });
}

/** The real path of a folder that may not exist yet. */
function futureRealPath(path: string): string {
  return existsSync(path) ? realpathSync.native(path) : join(futureRealPath(dirname(path)), basename(path));
}
