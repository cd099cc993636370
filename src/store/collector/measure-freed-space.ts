import { type BigIntStats, lstatSync, opendirSync } from "node:fs";
import { type ByteString, bytesToFsPath } from "../../system/text/bytes.ts";
import { walkTree } from "../../system/files/disk-trees.ts";
import { hasCode, toFirnError } from "../../system/errors.ts";

/** Each file in a store's `.links`. */
export function* sharedFiles(objects: string): Generator<{ file: string; stats: BigIntStats }> {
  const links = `${objects}/.links`;
  if (!lstatSync(links, { throwIfNoEntry: false })) return;
  const folder = opendirSync(links, { bufferSize: 1024 });
  try {
    for (let entry; (entry = folder.readSync());) {
      const file = `${links}/${entry.name}`;
      const stats = lstatSync(file, { bigint: true, throwIfNoEntry: false });
      if (stats) yield { file, stats };
    }
  } finally {
    folder.closeSync();
  }
}

export function sharedInodes(objects: string): Set<bigint> {
  const inodes = new Set<bigint>();
  for (const { stats } of sharedFiles(objects)) inodes.add(stats.ino);
  return inodes;
}

export function diskUsage({ blocks }: BigIntStats): number {
  return Number(blocks) * 512;
}

/** Works out the disk space that deleting trees gives back. A hard-linked file counts with its last link. */
export class FreedSpace {
  private readonly linksLeft = new Map<bigint, number>();

  /** `isShared` tells of an inode whether `.links` has it, as that link goes when no other is left. */
  constructor(private readonly isShared: (inode: bigint) => boolean) {}

  get sawHardLinks(): boolean {
    return this.linksLeft.size > 0;
  }

  /** What this tree adds to those before it. Call it before the tree is deleted. */
  add(root: ByteString): number {
    let bytes = 0;
    try {
      for (const { path } of walkTree(root))
        bytes += this.addLink(lstatSync(bytesToFsPath(path), { bigint: true }));
    } catch (error) {
      // The remains of a failed build may be unreadable, or in the middle of being deleted.
      if (!hasCode(toFirnError(error), "permission-denied", "file-not-found")) throw error;
    }
    return bytes;
  }

  private addLink(stats: BigIntStats): number {
    const { ino, nlink } = stats;
    if (nlink === 1n || stats.isDirectory()) return diskUsage(stats);
    const left = (this.linksLeft.get(ino) ?? Number(nlink) - Number(this.isShared(ino))) - 1;
    this.linksLeft.set(ino, left);
    return left === 0 ? diskUsage(stats) : 0;
  }
}
