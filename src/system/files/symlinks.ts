import type { ByteString } from "../text/bytes.ts";
import type { FileTree } from "./file-tree.ts";

/** Linux gives up after as many. */
const maxSymlinks = 40;

/** `realpath` within a file tree. Undefined if the path leads nowhere or round in a circle. */
export function resolveSymlinks(tree: FileTree, path: ByteString): ByteString | undefined {
  const pending = path.split("/").reverse();
  let resolved = "";
  let followed = 0;
  for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
    if (name === "" || name === ".") continue;
    if (name === "..") {
      resolved = resolved.slice(0, resolved.lastIndexOf("/"));
      continue;
    }
    const next = `${resolved}/${name}` as ByteString;
    const status = tree.stat(next);
    if (!status) return undefined;
    if (status.type !== "symlink") {
      resolved = next;
      continue;
    }
    if (++followed > maxSymlinks) return undefined;
    const target = tree.readLink(next);
    if (target.startsWith("/")) resolved = "";
    pending.push(...target.split("/").reverse());
  }
  return (resolved || "/") as ByteString;
}
