// The table of contents of an archive, as `nar ls --json` and a binary cache's .ls files give it.
import { type ByteString, bytesToText } from "../../system/text/bytes.ts";
import type { FileTree } from "../../system/files/file-tree.ts";
import type { JsonObject } from "../../system/text/json.ts";
import type { NarFile, NarVisitor } from "./read.ts";

export type Listing =
  | {
      readonly type: "regular";
      readonly size: number;
      readonly executable: boolean;
      readonly offset?: number;
    }
  | { readonly type: "symlink"; readonly target: ByteString }
  /** The entries are in the archive's order. */
  | { readonly type: "directory"; readonly entries: Map<ByteString, Listing> };

/** Gathers the listing of the archive that it visits. */
export class ListingBuilder implements NarVisitor {
  /** Set once the archive has been read. */
  root!: Listing;
  private readonly open: Map<ByteString, Listing>[] = [];

  directory(path: ByteString): void {
    const entries = new Map<ByteString, Listing>();
    this.add(path, { type: "directory", entries });
    this.open.push(entries);
  }

  endDirectory(): void {
    this.open.pop();
  }

  symlink(path: ByteString, target: ByteString): void {
    this.add(path, { type: "symlink", target });
  }

  file(path: ByteString, file: NarFile): void {
    this.add(path, { type: "regular", ...file });
  }

  private add(path: ByteString, node: Listing): void {
    if (path === "") this.root = node;
    else this.open.at(-1)!.set(path.slice(path.lastIndexOf("/") + 1) as ByteString, node);
  }
}

/** Lists files without reading them. Folders more than `depth` levels down are shown as empty. */
export function listTree(tree: FileTree, path: ByteString, depth = Infinity): Listing | undefined {
  const status = tree.stat(path);
  if (!status || status.type === "regular") return status;
  if (status.type === "symlink") return { type: "symlink", target: tree.readLink(path) };
  if (status.type !== "directory") return undefined;
  const entries = new Map<ByteString, Listing>();
  for (const name of depth > 0 ? [...tree.list(path).keys()].sort() : []) {
    const entry = listTree(tree, `${path}/${name}` as ByteString, depth - 1);
    if (entry) entries.set(name, entry);
  }
  return { type: "directory", entries };
}

/** The node at a path such as "/bin/x". No symlink is followed. */
export function findInListing(root: Listing, path: ByteString): Listing | undefined {
  let node: Listing | undefined = root;
  for (const name of path.split("/").filter(Boolean)) {
    node = node?.type === "directory" ? node.entries.get(name as ByteString) : undefined;
  }
  return node;
}

/** Nix's JSON. Unless it is `recursive`, a folder's entries are empty objects. */
export function listingToJson(node: Listing, recursive = true): JsonObject {
  switch (node.type) {
    case "regular": {
      const { type, size, executable, offset } = node;
      return { type, size, executable, ...(offset !== undefined && { narOffset: offset }) };
    }
    case "symlink":
      return { type: node.type, target: bytesToText(node.target) };
    case "directory": {
      const entries = [...node.entries].map(([name, entry]) => [
        bytesToText(name),
        recursive ? listingToJson(entry) : {},
      ]);
      return { type: node.type, entries: Object.fromEntries(entries) as JsonObject };
    }
  }
}
