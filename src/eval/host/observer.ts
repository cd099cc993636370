// The disk, read through a notebook for the evaluation cache.
import { Hasher } from "../../formats/hash.ts";
import type { ByteString } from "../../system/bytes.ts";
import { diskTree, type FileStatus, type FileTree, type FileType } from "../../system/file-tree.ts";
import {
  contentsDigest,
  listingDigest,
  type Observation,
  stampOf,
  summaryOf,
} from "../cache/observations.ts";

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
    const stamp = this.settledStamp(path);
    const entries = this.attempt(() => diskTree.list(path));
    // Editors' swap files and result links come and go, so the digest is worth keeping beside the stamp.
    this.note(path, { kind: "listing", path, stamp, digest: listingDigest(entries) });
    return entries;
  }

  *read(path: ByteString): Iterable<Uint8Array> {
    const stamp = this.settledStamp(path);
    const hasher = stamp === undefined ? new Hasher("sha256") : undefined;
    let complete = false;
    try {
      for (const chunk of diskTree.read(path)) {
        hasher?.update(chunk);
        yield chunk;
      }
      const digest = hasher && contentsDigest(diskTree.stat(path), hasher.digest());
      this.note(path, { kind: "contents", path, stamp, digest });
      complete = true;
    } finally {
      if (!complete) this.noteVolatile();
    }
  }

  /** Taken before the read: a change during the read then shows as a change. */
  private settledStamp(path: ByteString): string | undefined {
    const stamp = this.attempt(() => stampOf(path));
    return stamp?.settled ? stamp.text : undefined;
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
