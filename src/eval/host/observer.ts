// The disk, read through a notebook for the evaluation cache.
import { Hasher } from "../../formats/hash.ts";
import type { ByteString } from "../../system/text/bytes.ts";
import { diskTree, type FileStatus, type FileTree, type FileType } from "../../system/files/file-tree.ts";
import { listingStampOf, stampOf } from "../../system/files/stamps.ts";
import { contentsDigest, listingDigest, type Observation, summaryOf } from "../cache/observations.ts";

export class Observer implements FileTree {
  /** By path, or by a name that is no path. What is known of a file's contents replaces its status. */
  private notes = new Map<string, Observation>();

  constructor(private readonly enabled: boolean) {}

  /** The disk, observed if anybody wants to know. */
  get disk(): FileTree {
    return this.enabled ? this : diskTree;
  }

  /** What was observed since the last call. */
  take(): Observation[] {
    const observations = [...this.notes.values()];
    this.notes = new Map();
    return observations;
  }

  note(key: string, observation: Observation): void {
    if (!this.enabled) return;
    const earlier = this.notes.get(key);
    if (earlier === undefined || (earlier.kind === "status" && observation.kind !== "status")) {
      this.notes.set(key, observation);
    } else if (earlier.kind === observation.kind && JSON.stringify(earlier) !== JSON.stringify(observation)) {
      // It changed under the evaluation, so the answer belongs to neither state.
      this.noteVolatile();
    }
  }

  noteVolatile(): void {
    this.note("volatile", { kind: "volatile" });
  }

  /** One note stands for all the files of a store object. */
  noteObject(path: ByteString): void {
    if (this.enabled && !this.notes.has(`object:${path}`)) {
      this.note(`object:${path}`, { kind: "object", path, stamp: stampOf(path)?.text });
    }
  }

  stat(path: ByteString): FileStatus | undefined {
    const status = this.attempt(() => diskTree.stat(path));
    this.note(path, { kind: "status", path, summary: summaryOf(status) });
    return status;
  }

  readLink(path: ByteString): ByteString {
    const target = this.attempt(() => diskTree.readLink(path));
    this.note(path, { kind: "link", path, target });
    return target;
  }

  list(path: ByteString): Map<ByteString, FileType> {
    const stamp = this.attempt(() => listingStampOf(path));
    const entries = this.attempt(() => diskTree.list(path));
    this.note(path, { kind: "listing", path, digest: listingDigest(entries), stamp });
    return entries;
  }

  *read(path: ByteString): Iterable<Uint8Array> {
    // Taken before the read, so that a change during the read shows as a change.
    const stamp = this.attempt(() => stampOf(path));
    const hasher = stamp?.settled ? undefined : new Hasher("sha256");
    let size = 0;
    let isNoted = false;
    try {
      for (const chunk of diskTree.read(path)) {
        hasher?.update(chunk);
        size += chunk.length;
        yield chunk;
      }
      // The kernel's files change under the same stamp, and give themselves away by their size.
      if (size !== stamp?.size) return;
      const proof = hasher
        ? { digest: contentsDigest(diskTree.stat(path), hasher.digest()) }
        : { stamp: stamp.text };
      this.note(path, { kind: "contents", path, ...proof });
      isNoted = true;
    } finally {
      if (!isNoted) this.noteVolatile();
    }
  }

  /** A search goes on after a failure, and its cause, such as a permission, is not something that is noted. */
  private attempt<T>(read: () => T): T {
    try {
      return read();
    } catch (error) {
      this.noteVolatile();
      throw error;
    }
  }
}
