// A store object keeps nothing that its archive lacks: no times, write or set-id bits, other owner or extended attributes.
import { chmodSync, fchmodSync, futimesSync, lchownSync, lstatSync, lutimesSync, type Stats } from "node:fs";
import { bytesToFsPath, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { walkTree } from "../../system/files/disk-trees.ts";
import { FirnError } from "../../system/errors.ts";
import { listExtendedAttributes, removeExtendedAttribute } from "./extended-attributes.ts";

/** One second into 1970, as some programs take zero to mean "no time". */
const storeTime = 1;

function modeOf(executable: boolean): number {
  return executable ? 0o555 : 0o444;
}

export function canonicaliseOpenFile(fd: number, executable: boolean): void {
  fchmodSync(fd, modeOf(executable));
  futimesSync(fd, storeTime, storeTime);
}

export function isCanonicalFile(stats: Stats, executable: boolean): boolean {
  return stats.isFile() && (stats.mode & 0o7777) === modeOf(executable) && stats.mtimeMs === storeTime * 1000;
}

export function canonicaliseFolder(path: string | Buffer): void {
  chmodSync(path, modeOf(true));
  canonicaliseTime(path);
}

export function isCanonicalFolder(path: string | Buffer): boolean {
  const { mode, mtimeMs } = lstatSync(path);
  return (mode & 0o777) === modeOf(true) && mtimeMs === storeTime * 1000;
}

export function canonicaliseTime(path: string | Buffer): void {
  lutimesSync(path, storeTime, storeTime);
}

/** Gives a tree, such as a build's output, the times, modes and owner of a store object. */
export function canonicaliseTree(root: string): void {
  const [uid, gid] = [process.geteuid!(), process.getegid!()];
  for (const { path, type } of walkTree(textToBytes(root))) {
    if (type === "unknown") {
      throw new FirnError("unsupported", `'${bytesToText(path)}' is not a file, a folder or a symlink`);
    }
    const file = bytesToFsPath(path);
    const attributes = listExtendedAttributes(path);
    if (attributes.length > 0 && type !== "symlink") chmodSync(file, lstatSync(file).mode | 0o200);
    for (const name of attributes) removeExtendedAttribute(path, name);
    const stats = lstatSync(file);
    const mode = modeOf(type === "directory" || (stats.mode & 0o100) !== 0);
    if (type !== "symlink" && (stats.mode & 0o7777) !== mode) chmodSync(file, mode);
    if (stats.uid !== uid) lchownSync(file, uid, gid);
    if (stats.mtimeMs !== storeTime * 1000) canonicaliseTime(file);
  }
}
