// Changes that a reader, or a crash, sees wholly or not at all.
import {
  chmodSync,
  closeSync,
  fsyncSync,
  openSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { toFirnError } from "../errors.ts";
import { fileMode, makeFolder, type SharingOptions } from "./make-folder.ts";
import { requireUtf8 } from "./names.ts";

export interface ReplaceOptions extends SharingOptions {
  /** Sync to the disk, so that the change survives a loss of power. Caches can do without. */
  readonly durable?: boolean;
  readonly mode?: number;
}

/** Writes a file under a temporary name and renames it. Missing folders are created. */
export function replaceFile(path: string, content: Uint8Array | string, options: ReplaceOptions = {}): void {
  const { mode = fileMode, durable, shared } = options;
  replace(path, options, (temporary) => {
    writeFileSync(temporary, content, { mode, flag: "wx", flush: durable });
    if (shared) chmodSync(temporary, mode);
  });
}

/** Points the symlink `path` at `target` with one rename. Missing folders are created. */
export function replaceSymlink(path: string, target: string, options: ReplaceOptions = {}): void {
  replace(path, options, (temporary) => symlinkSync(target, temporary));
}

/** Syncs a file's contents, or a folder's list of names. */
export function syncPath(path: string | Buffer): void {
  const fd = openSync(path, "r");
  try {
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}

/** A part of a file name that no other process or call will pick. */
export function uniqueSuffix(): string {
  return `${process.pid}-${Math.random().toString(36).slice(2)}`;
}

function replace(
  path: string,
  { durable, shared }: ReplaceOptions,
  create: (temporary: string) => void,
): void {
  const folder = dirname(path);
  const temporary = join(folder, `.${basename(path).slice(0, 64)}.tmp-${uniqueSuffix()}`);
  try {
    requireUtf8(path);
    makeFolder(folder, { shared });
    try {
      create(temporary);
      renameSync(temporary, path);
    } catch (error) {
      rmSync(temporary, { force: true });
      throw error;
    }
    if (durable) syncPath(folder);
  } catch (error) {
    throw toFirnError(error, `write '${path}'`);
  }
}
