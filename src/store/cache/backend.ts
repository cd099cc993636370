import type { ByteStream } from "../../system/text/bytes.ts";
import type { Upload } from "../../system/http/index.ts";

export interface FileKind {
  readonly contentType: string;
  /** The body is compressed with this, and readers are to undo that. */
  readonly contentEncoding?: string;
}

/** A `small` file is expected to come quickly, and the hash of a `nar` is checked by its reader. */
export type ReadKind = "small" | "nar" | "log";

/** Where a binary cache keeps its files. A name is a URL relative to the cache. */
export interface CacheBackend {
  /** Whether asking is slow enough for answers to be remembered, and files can have a content encoding. */
  readonly isRemote: boolean;
  exists(name: string): Promise<boolean>;
  /** Undefined if there is no such file. */
  get(name: string, kind: ReadKind): Promise<ByteStream | undefined>;
  /** Readers see the whole file or none of it. */
  put(name: string, body: Upload, kind: FileKind): Promise<void>;
  /** The names at the top, where they can be listed. */
  list?(): Promise<string[]>;
}

/** The name of a file whose path has a store path in it, which may hold a question mark. */
export function nameOfPath(path: string): string {
  return path.replaceAll("?", "%3F");
}
