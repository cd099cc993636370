import {
  closeSync,
  type Dirent,
  lstatSync,
  openSync,
  readdirSync,
  readlinkSync,
  readSync,
  type Stats,
} from "node:fs";
import { bufferToBytes, type ByteString, bytesToFsPath, bytesToText, type Lending } from "../text/bytes.ts";
import { errnoOf, toFirnError } from "../errors.ts";
import { checkpoint } from "../interrupt-check.ts";
import { readChunks } from "../lent-buffers.ts";

export type FileType = "regular" | "directory" | "symlink" | "unknown";

export type FileStatus =
  | { readonly type: "regular"; readonly size: number; readonly executable: boolean }
  | { readonly type: Exclude<FileType, "regular"> };

/** Files to read: the disk, or a view of it. Paths are absolute, and a final symlink is not followed. */
export interface FileTree {
  /** Undefined where there is no such file. */
  stat(path: ByteString): FileStatus | undefined;
  /** A directory's entries, in no particular order. */
  list(path: ByteString): Map<ByteString, FileType>;
  readLink(path: ByteString): ByteString;
  read(path: ByteString, lending?: Lending): Iterable<Uint8Array>;
}

export const diskTree: FileTree = {
  stat: (path) => statusFrom(diskStats(path)),

  list(path) {
    try {
      const entries = readdirSync(bytesToFsPath(path), { withFileTypes: true, encoding: "latin1" });
      return new Map(entries.map((entry) => [entry.name as ByteString, typeOf(entry)]));
    } catch (error) {
      throw unreadable(path, error);
    }
  },

  readLink(path) {
    try {
      return bufferToBytes(readlinkSync(bytesToFsPath(path), "buffer"));
    } catch (error) {
      throw unreadable(path, error);
    }
  },

  *read(path, lending) {
    let fd: number | undefined;
    try {
      fd = openSync(bytesToFsPath(path), "r");
      yield* readChunks((room) => {
        checkpoint();
        return readSync(fd!, room, 0, room.length, null);
      }, lending);
    } catch (error) {
      throw unreadable(path, error);
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  },
};

/** All that the disk knows of a file, if there is one. */
export function diskStats(path: ByteString): Stats | undefined {
  try {
    return lstatSync(bytesToFsPath(path), { throwIfNoEntry: false });
  } catch (error) {
    if (errnoOf(error) === "ENOTDIR") return undefined;
    throw unreadable(path, error);
  }
}

export function statusFrom(stats: Stats | undefined): FileStatus | undefined {
  if (!stats) return undefined;
  const type = typeOf(stats);
  return type === "regular" ? { type, size: stats.size, executable: (stats.mode & 0o100) !== 0 } : { type };
}

function typeOf(entry: Stats | Dirent): FileType {
  if (entry.isFile()) return "regular";
  if (entry.isDirectory()) return "directory";
  return entry.isSymbolicLink() ? "symlink" : "unknown";
}

function unreadable(path: ByteString, error: unknown): Error {
  return toFirnError(error, `read '${bytesToText(path)}'`);
}
