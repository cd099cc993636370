import { type ByteString, textToBytes } from "../text/bytes.ts";
import type { FileTree } from "./file-tree.ts";

export type MemoryFile =
  | { readonly type: "regular"; readonly content: Uint8Array; readonly executable: boolean }
  | { readonly type: "symlink"; readonly target: ByteString }
  | MemoryDirectory;

export interface MemoryDirectory {
  readonly type: "directory";
  readonly entries: Map<ByteString, MemoryFile>;
}

/** Files that are only in memory. Any one-part path, such as `/x`, names `root`. */
export function memoryTree(root: MemoryFile): FileTree {
  function find(path: ByteString): MemoryFile | undefined {
    const names = path.split("/").slice(2) as ByteString[];
    return names.reduce<MemoryFile | undefined>(
      (file, name) => (file?.type === "directory" ? file.entries.get(name) : undefined),
      root,
    );
  }

  function get<Type extends MemoryFile["type"]>(path: ByteString, type: Type): MemoryFile & { type: Type } {
    const file = find(path);
    if (file?.type !== type) throw new Error(`'${path}' is not a ${type} file`);
    return file as MemoryFile & { type: Type };
  }

  return {
    stat(path) {
      const file = find(path);
      if (file?.type !== "regular") return file && { type: file.type };
      return { type: file.type, size: file.content.length, executable: file.executable };
    },
    list: (path) => new Map([...get(path, "directory").entries].map(([name, { type }]) => [name, type])),
    readLink: (path) => get(path, "symlink").target,
    read: (path) => [get(path, "regular").content],
  };
}

/** A folder with these files, each at a path such as `bin/tool`. */
export function memoryFolder(files: Iterable<readonly [string, MemoryFile]>): MemoryDirectory {
  const root: MemoryDirectory = { type: "directory", entries: new Map() };
  for (const [path, file] of files) {
    const names = textToBytes(path).split("/") as ByteString[];
    let folder = root;
    for (const name of names.slice(0, -1)) {
      const known = folder.entries.get(name);
      const inner: MemoryDirectory =
        known?.type === "directory" ? known : { type: "directory", entries: new Map() };
      folder.entries.set(name, inner);
      folder = inner;
    }
    folder.entries.set(names.at(-1)!, file);
  }
  return root;
}
