import type { ContentAddress } from "./content-address.ts";
import type { Hash } from "./hash.ts";
import type { StorePath } from "./store-path.ts";

/** What a store knows of one of its objects. */
export interface PathInfo {
  readonly path: StorePath;
  readonly narHash: Hash;
  readonly narSize: number;
  /** Sorted. It includes the path itself if that refers to itself. */
  readonly references: readonly StorePath[];
  readonly deriver?: StorePath;
  /** Each is `KEY-NAME:BASE64`. */
  readonly signatures: readonly string[];
  readonly contentAddress?: ContentAddress;
  /** Seconds since 1970. */
  readonly registrationTime?: number;
  /** Built by this store, and so trusted without a signature. */
  readonly ultimate?: boolean;
  /** Where a binary cache keeps the NAR. */
  readonly download?: NarDownload;
}

export interface NarDownload {
  readonly url: string;
  readonly compression: string;
  readonly hash?: Hash;
  readonly size?: number;
}
