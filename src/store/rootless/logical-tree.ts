import { type ByteString, textToBytes } from "../../system/text/bytes.ts";
import { diskTree, type FileTree } from "../../system/files/file-tree.ts";
import { requireCapability, type Store } from "../store.ts";

/** The disk as a store's programs see it: with the objects in the directory that they are named after. */
export function logicalTree(store: Store): FileTree {
  const logical = textToBytes(store.directory.path);
  const physical = textToBytes(requireCapability(store, "files").physicalDirectory);
  if (logical === physical) return diskTree;
  const locate = (path: ByteString): ByteString =>
    path.startsWith(`${logical}/`) ? ((physical + path.slice(logical.length)) as ByteString) : path;
  return {
    // The store directory and the folders above it need not exist on the host.
    stat: (path) =>
      `${logical}/`.startsWith(`${path}/`) ? { type: "directory" } : diskTree.stat(locate(path)),
    list: (path) => diskTree.list(locate(path)),
    readLink: (path) => diskTree.readLink(locate(path)),
    read: (path) => diskTree.read(locate(path)),
  };
}
