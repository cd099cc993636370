// Reading a store whose files are not at the paths that they are named after.
import { bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { resolveSymlinks } from "../../system/files/symlinks.ts";
import { logicalTree } from "./logical-tree.ts";
import { requireCapability, type Store } from "../store.ts";

export function hasPrivateRoot(store: Store): boolean {
  return requireCapability(store, "files").physicalDirectory !== store.directory.path;
}

/** Where a path that programs see is on the host. Paths outside the store are the same in both. */
export function toPhysical(store: Store, path: string): string {
  return rebase(path, store.directory.path, requireCapability(store, "files").physicalDirectory);
}

/** The inverse of `toPhysical`. */
export function toLogical(store: Store, path: string): string {
  return rebase(path, requireCapability(store, "files").physicalDirectory, store.directory.path);
}

function rebase(path: string, from: string, to: string): string {
  return path === from || path.startsWith(`${from}/`) ? to + path.slice(from.length) : path;
}

/** Follows every symlink in an absolute path as a program that sees the store would. Undefined if it leads nowhere. */
export function resolveLinks(store: Store, path: string): string | undefined {
  const resolved = resolveSymlinks(logicalTree(store), textToBytes(path));
  return resolved && toLogical(store, bytesToText(resolved));
}
