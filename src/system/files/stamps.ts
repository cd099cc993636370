// Tells from a file's status whether it has changed, and how long ago.
import { lstatSync, readdirSync, rmSync, statfsSync, type Stats, statSync } from "node:fs";
import { join } from "node:path";
import { type ByteString, bytesToFsPath } from "../text/bytes.ts";

/** The coarsest clock of a file system in use is FAT's. */
export const clockResolution = 2000;

export interface Stamp {
  /** Holds the change time, which no program can set back. */
  readonly text: string;
  /** Whether any further change is sure to give another stamp. */
  readonly settled: boolean;
  /** Absent for anything but a regular file. */
  readonly size?: number;
}

export function stampOf(path: ByteString): Stamp | undefined {
  return stampFrom(lstatSync(bytesToFsPath(path), { throwIfNoEntry: false }));
}

export function stampFrom(stats: Stats | undefined): Stamp | undefined {
  if (!stats) return undefined;
  const { ino, size, mtimeMs, ctimeMs } = stats;
  return {
    text: `${ino}:${size}:${mtimeMs}:${ctimeMs}`,
    size: stats.isFile() ? size : undefined,
    settled: Math.max(mtimeMs, ctimeMs) < Date.now() - clockResolution,
  };
}

/** ext4, XFS, Btrfs, F2FS, ZFS, tmpfs and overlayfs, by Linux's numbers for them. */
const withFolderTimes = [0xef53, 0x58465342, 0x9123683e, 0xf2f52010, 0x2fc12fc1, 0x01021994, 0x794c7630];

/** Whether a folder's stamp is sure to change with its entries. On shared folders and /proc, for example, it is not. */
export function keepsFolderTimes(folder: ByteString): boolean {
  return process.platform === "linux" && withFolderTimes.includes(statfsSync(bytesToFsPath(folder)).type);
}

/** In milliseconds since its last change. A file that does not exist is very old. */
export function ageOf(file: string): number {
  return Date.now() - (statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0);
}

/** Deletes the files of a cache's folder that were last written or touched `age` ago, or do not fit in `bytes`. */
export function removeLeastRecent(
  folder: string,
  { age, bytes = Infinity }: { age: number; bytes?: number },
): void {
  const files = readdirSync(folder).flatMap((name) => {
    const stats = statSync(join(folder, name), { throwIfNoEntry: false });
    return stats ? [{ name, stats }] : [];
  });
  for (const { name, stats } of files.sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs))
    if ((bytes -= stats.size) < 0 || Date.now() - stats.mtimeMs > age)
      rmSync(join(folder, name), { force: true });
}
