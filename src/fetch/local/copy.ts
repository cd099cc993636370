// Copies a local tree to the store. After an edit, the pass that hashes it is the only one that reads it.
import { hashStream, sameHash } from "../../formats/hash.ts";
import { writeNar } from "../../formats/nar/write.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { type ContentOptions, hashedTreeObject, treeObject } from "../../store/files/add.ts";
import type { Difference } from "../../store/files/difference.ts";
import type { IncomingObject, Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import { withPauses } from "../../system/pause.ts";
import { type ByteStream, type ByteString, bytesToText, type Lending } from "../../system/text/bytes.ts";
import { announce } from "../report-slow-read.ts";
import { retain } from "../retain.ts";
import { archiveOf, hashTree } from "./hash.ts";
import { LastCopy } from "./last-copy.ts";
import type { LocalTree } from "./tree.ts";

/** A package set has many small folders as sources, and each one that is remembered costs a file. */
const leastRemembered = 1024 * 1024;

/** What the latest hashing found, for the copy that mostly comes next. */
const latestDifference = new WeakMap<Store, Difference>();

/** `hashTree`, for a tree that is likely to be copied. */
export function hashBeforeCopy(tree: LocalTree, store: Store, context: Context): Promise<Difference["nar"]> {
  return hashTree(tree, context, async (archive) => {
    const difference = await new LastCopy(tree.root, store, context).compare(archive);
    if (!difference) return hashStream("sha256", archive);
    latestDifference.set(store, difference);
    return difference.nar;
  });
}

/** Adds the tree to a store that lacks it. */
export async function copyTree(tree: LocalTree, store: Store, context: Context): Promise<StorePath> {
  const nar = await hashBeforeCopy(tree, store, context);
  const latest = latestDifference.get(store);
  latestDifference.delete(store);
  const archive = (lending?: Lending): ByteStream => archiveOf(tree, context, lending);
  const object = hashedTreeObject(store.directory, tree.name, nar, archive);
  const { path } = object.info;
  const lastCopy = new LastCopy(tree.root, store, context);
  if (!(await retain(store, path))) {
    await announce(`copying '${tree.root}' to the store`, nar.size, context, async () => {
      const isCurrent = latest && sameHash(latest.nar.hash, nar.hash);
      const difference = isCurrent ? latest : await lastCopy.compare(archive({ lend: true }));
      await store.add([{ ...object, difference }]);
    });
  }
  lastCopy.remember(path);
  return path;
}

/** The object for a folder that is about to be added, as for `src = ./.`. */
export async function folderObject(
  root: ByteString,
  { name, filter }: Pick<ContentOptions, "name" | "filter">,
  store: Store,
  context: Context,
): Promise<IncomingObject> {
  const archive = (lending?: Lending): ByteStream =>
    withPauses(writeNar(diskTree, root, { filter, ...lending }), context.signal);
  const lastCopy = new LastCopy(bytesToText(root), store, context);
  const difference = await lastCopy.compare(archive({ lend: true }));
  const object = difference
    ? { ...hashedTreeObject(store.directory, name, difference.nar, archive), difference }
    : treeObject(store.directory, diskTree, root, { name, filter });
  if (object.info.narSize >= leastRemembered) lastCopy.remember(object.info.path);
  return object;
}
