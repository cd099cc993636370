// Keeps compiled files in one file: a hash table of fixed size, and then the records that it points to.
//
// Nothing is locked. A record is used only if its digest is right and it holds the key that was asked for, so
// damage, a crash or two writers at once only make a file be parsed again.
import { constants, fstatSync, ftruncateSync, openSync, readFileSync, readSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { hashText } from "../../formats/hash.ts";
import { seal, unseal } from "../../formats/checksummed-file.ts";
import type { CompileCache } from "../../lang/loader.ts";
import { makeFolder } from "../../system/files/make-folder.ts";
import { workerPath } from "../../system/installation.ts";

/** A slot of the table. The tag is a part of the key, and a free slot has no length. */
const enum Slot {
  Tag = 0,
  Offset = 4,
  Length = 8,
  Size = 12,
}

const bucketCount = 2 ** 14;
const bucketSize = 8 * Slot.Size;
const tableSize = bucketCount * bucketSize;

export interface CompiledFilesOptions {
  readonly readOnly?: boolean;
  /** The cache starts afresh rather than grow beyond this. */
  readonly mostBytes?: number;
}

/** Undefined if the file cannot be used. It stays open until the thread ends. */
export function openCompiledFiles(
  path: string,
  { readOnly = false, mostBytes = 256 * 2 ** 20 }: CompiledFilesOptions = {},
): CompileCache | undefined {
  return attempt(() => {
    makeFolder(dirname(path));
    // Sources may hold secrets, and what is read back is run.
    const fd = openSync(path, constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW, 0o600);
    const stats = fstatSync(fd);
    if (!stats.isFile() || stats.uid !== process.geteuid!()) return undefined;
    const files = new CompiledFiles(fd, mostBytes);
    // The worker's entry file names the hash of its code.
    const version = readFileSync(workerPath("evaluation"), "utf8");
    const ownKey = (key: string): string => hashText("sha256", version + key).hex;
    return {
      read: (key) => attempt(() => files.read(ownKey(key))),
      write: readOnly ? undefined : (key, bytes) => attempt(() => files.write(ownKey(key), bytes)),
    };
  });
}

class CompiledFiles {
  private readonly bucket = Buffer.alloc(bucketSize);
  private record = Buffer.alloc(0);

  constructor(
    private readonly fd: number,
    private readonly mostBytes: number,
  ) {}

  read(key: string): Buffer | undefined {
    const slot = this.findSlot(key);
    const [offset, length] = [this.field(slot + Slot.Offset), this.field(slot + Slot.Length)];
    if (this.field(slot + Slot.Tag) !== tagOf(key) || offset + length > this.mostBytes) return undefined;
    if (length > this.record.length) this.record = Buffer.allocUnsafe(length);
    const { record } = this;
    const body = unseal(record.subarray(0, readSync(this.fd, record, 0, length, offset)))?.body;
    return body?.toString("latin1", 0, key.length) === key ? body.subarray(key.length) : undefined;
  }

  write(key: string, bytes: Buffer): void {
    const record = seal(Buffer.concat([Buffer.from(key), bytes])).file;
    if (tableSize + record.length > this.mostBytes) return;
    let offset = Math.max(tableSize, fstatSync(this.fd).size);
    if (offset + record.length > this.mostBytes) {
      ftruncateSync(this.fd);
      offset = tableSize;
    }
    writeSync(this.fd, record, 0, record.length, offset);
    const slot = this.findSlot(key);
    this.bucket.writeUInt32LE(tagOf(key), slot + Slot.Tag);
    this.bucket.writeUInt32LE(offset, slot + Slot.Offset);
    this.bucket.writeUInt32LE(record.length, slot + Slot.Length);
    writeSync(this.fd, this.bucket, slot, Slot.Size, bucketOf(key) + slot);
  }

  /** Reads the key's bucket. Gives the slot with its tag, or else a free one, or else any. */
  private findSlot(key: string): number {
    readSync(this.fd, this.bucket.fill(0), 0, bucketSize, bucketOf(key));
    const tag = tagOf(key);
    for (let slot = 0; slot < bucketSize; slot += Slot.Size)
      if (this.field(slot + Slot.Tag) === tag || this.field(slot + Slot.Length) === 0) return slot;
    return (tag * Slot.Size) % bucketSize;
  }

  private field(at: number): number {
    return this.bucket.readUInt32LE(at);
  }
}

function tagOf(key: string): number {
  return parseInt(key.slice(0, 7), 16);
}

function bucketOf(key: string): number {
  return (parseInt(key.slice(7, 14), 16) % bucketCount) * bucketSize;
}

/** Nothing depends on the cache, so a full or read-only disk is no error. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
