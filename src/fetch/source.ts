// A fetched input. What is costly to know of a local one is found out only when it is asked for.
import { parseHash, printHash } from "../formats/hash.ts";
import type { StorePath } from "../formats/store-path.ts";
import { physicalPath, type Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { diskTree, type FileTree } from "../system/files/file-tree.ts";
import { type GitInput, type Input, inputName } from "./input.ts";
import { showInput } from "./input-url.ts";
import { type LocalTree, sourceFiles } from "./local/tree.ts";
import { retain } from "./retain.ts";

export type SourceTree = { readonly kind: "store"; readonly path: StorePath } | LocalTree;

/** Plain data, so it can cross threads. */
export interface Source {
  readonly tree: SourceTree;
  /** The input with all that fetching found out, but for its `pendingAttributes`. */
  readonly locked: Input;
  /** For a work tree in which git sees no change, its commit. */
  readonly commit?: GitInput;
  /** Git was told not to look at some files of that work tree. */
  readonly hasSkipped?: boolean;
}

export type LazyAttribute = "narHash" | "revCount" | "lastModified";

/** The attributes that the source has, but that `locked` does not hold yet. */
export function pendingAttributes({ tree, locked }: Source): LazyAttribute[] {
  const names: LazyAttribute[] = [];
  if (tree.kind === "local") names.push("narHash");
  if (tree.kind === "local" && locked.type !== "indirect") names.push("lastModified");
  if (locked.type === "git" && locked.url.startsWith("file:") && locked.rev && !locked.shallow) {
    names.push("revCount");
  }
  return names.filter((name) => locked[name] === undefined);
}

/** Computes one of the pending attributes. */
export async function sourceAttribute(
  source: Source,
  name: LazyAttribute,
  context: Context,
): Promise<string | number> {
  const { tree, locked } = source;
  const known = locked[name];
  if (known !== undefined) return known;
  if (locked.type === "git" && name !== "narHash") {
    return (await import("./git/commit-time-and-count.ts")).localHistory(locked, name, context, {
      isWorkTree: tree.kind === "local",
    });
  }
  if (tree.kind === "store") throw new FirnError("internal", `'${showInput(locked)}' has no ${name}`);
  const { hashTree, surveyTree } = await import("./local/hash.ts");
  return name === "narHash" ? printHash((await hashTree(tree, context)).hash) : surveyTree(tree).lastModified;
}

/** The source with nothing pending. */
export async function completeSource(source: Source, context: Context): Promise<Source> {
  let { locked } = source;
  for (const name of pendingAttributes(source)) {
    locked = { ...locked, [name]: await sourceAttribute(source, name, context) };
  }
  return { ...source, locked };
}

/** Where a tree with this `narHash` belongs in the store. */
export function treePath(store: Store, name: string, narHash: string): StorePath {
  return store.directory.contentPath(name, { method: "nar", hash: parseHash(narHash, "sha256") });
}

/** The source's store path. A local tree is hashed, but not copied. */
export async function sourcePath(
  { tree, locked }: Source,
  store: Store,
  context: Context,
): Promise<StorePath> {
  if (tree.kind === "store") return tree.path;
  if (locked.narHash !== undefined) return treePath(store, tree.name, locked.narHash);
  const { hash } = await (await import("./local/copy.ts")).hashBeforeCopy(tree, store, context);
  return treePath(store, tree.name, printHash(hash));
}

/** The source's store path, made valid by copying a local tree if need be. */
export async function addSource(source: Source, store: Store, context: Context): Promise<StorePath> {
  const { tree, locked } = source;
  if (tree.kind === "store") return tree.path;
  const promised = locked.narHash && treePath(store, tree.name, locked.narHash);
  if (promised && (await retain(store, promised))) return promised;
  const path = await (await import("./local/copy.ts")).copyTree(tree, store, context);
  if (!promised || path === promised) return path;
  throw new FirnError("io", `'${tree.root}' changed while it was being read`, { hint: "try again" });
}

/** A tree in the store as the source of an input. */
export function storedSource(locked: Input, narHash: string, store: Store): Source {
  const path = treePath(store, inputName(locked), narHash);
  return { tree: { kind: "store", path }, locked: { ...locked, narHash: normalNarHash(narHash) } };
}

/** Old lock files hold hashes without their padding. */
export const normalNarHash = (narHash: string): string => printHash(parseHash(narHash, "sha256"));

/** The folder on this machine that holds the tree's files. */
export function treeRoot(tree: SourceTree, store: Store): string {
  return tree.kind === "local" ? tree.root : physicalPath(store, tree.path);
}

/** The tree's files, at their paths below `treeRoot`. */
export function filesOf(tree: SourceTree): FileTree {
  return tree.kind === "local" ? sourceFiles(tree) : diskTree;
}
