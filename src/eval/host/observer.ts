// The disk, read through a notebook for the evaluation cache.
import type { Stats } from "node:fs";
import { Hasher } from "../../formats/hash.ts";
import type { ByteString, Lending } from "../../system/text/bytes.ts";
import {
  diskStats,
  diskTree,
  type FileStatus,
  type FileTree,
  type FileType,
  statusFrom,
} from "../../system/files/file-tree.ts";
import { keepsFolderTimes, stampFrom, stampOf } from "../../system/files/stamps.ts";
import { contentsDigest, listingDigest, type Observation, summaryOf } from "../cache/observations.ts";

export class Observer implements FileTree {
  /** By path, or by a name that is no path. What is known of a file's contents replaces its status. */
  private notes = new Map<string, Observation>();
  /** A file is mostly read just after it was looked for. A stamp may be early, so that status serves again. */
  private last?: { readonly path: ByteString; readonly stats: Stats | undefined };
  /** By device. */
  private readonly folderTimesKept = new Map<number, boolean>();

  constructor(private readonly enabled: boolean) {}

  /** The disk, observed if anybody wants to know. */
  get disk(): FileTree {
    return this.enabled ? this : diskTree;
  }

  /** How many observations `take` would give. */
  get count(): number {
    return this.notes.size;
  }

  /** What was observed since the last call. */
  take(): Observation[] {
    const observations = [...this.notes.values()];
    this.notes = new Map();
    this.last = undefined;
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
    this.last = { path, stats: this.attempt(() => diskStats(path)) };
    const status = statusFrom(this.last.stats);
    this.note(path, { kind: "status", path, summary: summaryOf(status) });
    return status;
  }

  readLink(path: ByteString): ByteString {
    const target = this.attempt(() => diskTree.readLink(path));
    this.note(path, { kind: "link", path, target });
    return target;
  }

  list(path: ByteString): Map<ByteString, FileType> {
    const stamp = this.attempt(() => this.listingStamp(path));
    const entries = this.attempt(() => diskTree.list(path));
    this.note(path, { kind: "listing", path, digest: listingDigest(entries), stamp });
    return entries;
  }

  *read(path: ByteString, lending?: Lending): Iterable<Uint8Array> {
    // Taken before the read, so that a change during the read shows as a change.
    const stamp = this.attempt(() => stampFrom(this.statsOf(path)));
    const hasher = stamp?.settled ? undefined : new Hasher("sha256");
    let size = 0;
    let isNoted = false;
    try {
      for (const chunk of diskTree.read(path, lending)) {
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

  private statsOf(path: ByteString): Stats | undefined {
    return this.last?.path === path ? this.last.stats : diskStats(path);
  }

  /** A stamp that is sure to change with the folder's entries, if there is one. */
  private listingStamp(folder: ByteString): string | undefined {
    const stats = this.statsOf(folder);
    const stamp = stampFrom(stats);
    if (!stats || !stamp?.settled) return undefined;
    if (!this.folderTimesKept.has(stats.dev)) this.folderTimesKept.set(stats.dev, keepsFolderTimes(folder));
    return this.folderTimesKept.get(stats.dev) ? stamp.text : undefined;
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
