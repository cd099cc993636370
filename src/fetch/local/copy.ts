// Copies a local tree to the store. After an edit it is read only once, and shares its unchanged files with its last copy.
import { hashStream, sameHash } from "../../formats/hash.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { hashedTreeObject } from "../../store/files/add.ts";
import { type Difference, findDifference } from "../../store/files/difference.ts";
import { physicalPath, type Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { CacheEntry } from "../cache.ts";
import { announce } from "../report-slow-read.ts";
import { retain } from "../retain.ts";
import { archiveOf, hashTree } from "./hash.ts";
import type { LocalTree } from "./tree.ts";

/** What the latest hashing found, for the copy that mostly comes next. */
const latestDifference = new WeakMap<Store, Difference>();

/** `hashTree`, for a tree that is likely to be copied. */
export function hashBeforeCopy(tree: LocalTree, store: Store, context: Context): Promise<Difference["nar"]> {
  return hashTree(tree, context, async (archive) => {
    const base = await findLastCopy(tree, store, context);
    if (!base) return hashStream("sha256", archive);
    const difference = await findDifference(archive, base);
    latestDifference.set(store, difference);
    return difference.nar;
  });
}

/** Adds the tree to a store that lacks it. */
export async function copyTree(tree: LocalTree, store: Store, context: Context): Promise<StorePath> {
  const nar = await hashBeforeCopy(tree, store, context);
  const object = hashedTreeObject(store.directory, tree.name, nar, (lending) =>
    archiveOf(tree, context, lending),
  );
  const { path } = object.info;
  const latest = latestDifference.get(store);
  latestDifference.delete(store);
  if (!(await retain(store, path))) {
    await announce(`copying '${tree.root}' to the store`, nar.size, context, async () => {
      const isCurrent = latest && sameHash(latest.nar.hash, nar.hash);
      await store.add([
        { ...object, difference: isCurrent ? latest : await compareAnew(tree, store, context) },
      ]);
    });
  }
  const lastCopy = lastCopyOf(tree, context);
  return lastCopy.value === path ? path : lastCopy.remember(path);
}

async function compareAnew(tree: LocalTree, store: Store, context: Context): Promise<Difference | undefined> {
  const base = await findLastCopy(tree, store, context);
  return base === undefined ? undefined : findDifference(archiveOf(tree, context, { lend: true }), base);
}

/** Where its files are, if it is still in a store that this process writes. */
async function findLastCopy(tree: LocalTree, store: Store, context: Context): Promise<string | undefined> {
  const path = store.direct && lastCopyOf(tree, context).value;
  return path && (await retain(store, path)) ? physicalPath(store, path) : undefined;
}

function lastCopyOf({ root }: LocalTree, context: Context): CacheEntry<StorePath> {
  return new CacheEntry(context, ["local-copy", root]);
}
