// A tree that is put together from entries in any order: the names in memory, the contents in one
// nameless file. No entry's name ever reaches the file system, so none can lead outside the tree.
import { closeSync, fstatSync, openSync, readSync, unlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { hashStream, printHash } from "../formats/hash.ts";
import { writeNar } from "../formats/nar/write.ts";
import { hashedTreeObject } from "../store/files/add.ts";
import type { Store } from "../store/store.ts";
import { uniqueSuffix } from "../system/files/atomic-files.ts";
import { type ByteStream, type ByteString, bytesToText, type Lending } from "../system/text/bytes.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { readChunks } from "../system/lent-buffers.ts";
import { withPauses } from "../system/pause.ts";
import type { FileStatus, FileTree, FileType } from "../system/files/file-tree.ts";
import { makeFolder } from "../system/files/make-folder.ts";

/** A stretch of the spool's file. */
export interface Extent {
  readonly offset: number;
  readonly size: number;
}

interface Folder {
  readonly type: "directory";
  readonly entries: Map<string, Entry>;
}

export type Entry =
  | Folder
  | ({ readonly type: "regular"; readonly executable: boolean } & Extent)
  | { readonly type: "symlink"; readonly target: ByteString };

const maxDepth = 1024;
const rootPath = "/" as ByteString;

export const emptyFolder = (): Folder => ({ type: "directory", entries: new Map() });

/** Runs `work` with a spool, whose disk space is freed afterwards, even after a crash. */
export async function withSpool<T>(context: Context, work: (spool: Spool) => Promise<T>): Promise<T> {
  const folder = join(context.directories.cache, "firn/fetch");
  makeFolder(folder);
  const file = join(folder, `spool-${uniqueSuffix()}`);
  const fd = openSync(file, "ax+", 0o600);
  try {
    unlinkSync(file);
    return await work(new Spool(fd, context.signal));
  } finally {
    closeSync(fd);
  }
}

export class Spool implements FileTree {
  root: Entry = emptyFolder();

  /** `fd` is open for appending, so a program may be given it as its output. */
  constructor(
    readonly fd: number,
    readonly signal: AbortSignal,
  ) {}

  get size(): number {
    return fstatSync(this.fd).size;
  }

  async append(content: ByteStream): Promise<Extent> {
    const offset = this.size;
    let size = 0;
    for await (const chunk of content) {
      writeFileSync(this.fd, chunk);
      size += chunk.length;
    }
    return { offset, size };
  }

  /** Copies another spool's file, and gives where it starts in this one's. */
  appendAll(other: Spool): number {
    const start = this.size;
    for (const chunk of other.contents({ offset: 0, size: other.size }, { lend: true }))
      writeFileSync(this.fd, chunk);
    return start;
  }

  contents({ offset, size }: Extent, lending?: Lending): Iterable<Buffer> {
    let done = 0;
    return readChunks((room) => {
      if (done === size) return 0;
      const length = readSync(this.fd, room, 0, Math.min(room.length, size - done), offset + done);
      if (length === 0) throw new FirnError("io", "a temporary file ended early");
      done += length;
      return length;
    }, lending);
  }

  /** Puts an entry at a path, making the folders above it. A later entry replaces an earlier one. */
  put(path: ByteString, entry: Entry): void {
    const names = splitPath(path);
    const name = names.pop();
    let folder = this.root;
    for (const step of names) {
      if (folder.type !== "directory") break;
      if (!folder.entries.has(step)) folder.entries.set(step, emptyFolder());
      folder = folder.entries.get(step)!;
    }
    if (folder.type !== "directory") throw badEntry(path, "lies below a file or a symbolic link");
    const earlier = name === undefined ? folder : folder.entries.get(name);
    if (earlier?.type === "directory") {
      if (entry.type === "directory") return;
      if (name === undefined || earlier.entries.size > 0) throw badEntry(path, "would replace a folder");
    }
    folder.entries.set(name!, entry);
  }

  find(path: ByteString): Entry | undefined {
    let entry: Entry | undefined = this.root;
    for (const name of splitPath(path))
      entry = entry?.type === "directory" ? entry.entries.get(name) : undefined;
    return entry;
  }

  remove(path: ByteString): void {
    const slash = path.lastIndexOf("/");
    const folder = this.find(path.slice(0, slash + 1) as ByteString);
    if (folder?.type === "directory") folder.entries.delete(path.slice(slash + 1));
  }

  stat(path: ByteString): FileStatus | undefined {
    return this.find(path);
  }

  list(path: ByteString): Map<ByteString, FileType> {
    const { entries } = this.require(path, "directory");
    return new Map([...entries].map(([name, { type }]) => [name as ByteString, type]));
  }

  readLink(path: ByteString): ByteString {
    return this.require(path, "symlink").target;
  }

  read(path: ByteString, lending?: Lending): Iterable<Uint8Array> {
    return this.contents(this.require(path, "regular"), lending);
  }

  async narHash(): Promise<string> {
    return printHash((await this.hash()).hash);
  }

  /** Adds the tree to the store, and returns its `narHash`. */
  async addTo(store: Store, name: string): Promise<string> {
    const object = hashedTreeObject(store.directory, name, await this.hash(), (lending) =>
      writeNar(this, rootPath, lending),
    );
    await store.add([object]);
    return printHash(object.info.narHash);
  }

  /** A tree such as nixpkgs takes seconds, in which the progress must be drawn and Ctrl-C heard. */
  private hash(): ReturnType<typeof hashStream> {
    return hashStream("sha256", withPauses(writeNar(this, rootPath, { lend: true }), this.signal));
  }

  private require<Type extends Entry["type"]>(path: ByteString, type: Type): Entry & { type: Type } {
    const entry = this.find(path);
    if (entry?.type !== type) throw badEntry(path, `is not of the type '${type}'`);
    return entry as Entry & { type: Type };
  }
}

function splitPath(path: ByteString): string[] {
  const names = path.split("/").filter((name) => name !== "" && name !== ".");
  if (names.includes("..")) throw badEntry(path, "leads outside its folder");
  if (path.includes("\0")) throw badEntry(path, "has a NUL in its name");
  if (names.length > maxDepth) throw badEntry(path, `is more than ${maxDepth} folders deep`);
  return names;
}

/** The error for an entry that no tree can hold. */
export function badEntry(path: ByteString, fault: string): FirnError {
  return new FirnError("invalid-archive", `the entry '${bytesToText(path)}' ${fault}`);
}
