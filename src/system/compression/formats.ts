import type { ByteStream, Lending } from "../text/bytes.ts";

/** Nix's names for the formats, each with its file extension and its range of levels. */
export const compressions = {
  none: { extension: "", levels: [0, Infinity] },
  xz: { extension: ".xz", levels: [0, 9] },
  zstd: { extension: ".zst", levels: [0, 22] },
  bzip2: { extension: ".bz2", levels: [1, 9] },
  br: { extension: ".br", levels: [0, 11] },
  gzip: { extension: ".gz", levels: [0, 9] },
  lzma: { extension: "", levels: [0, 9] },
} as const;

export type Compression = keyof typeof compressions;

/** The formats that Node has no code for. */
export type LibraryFormat = "xz" | "zstd" | "bzip2";

export interface CodecOptions {
  /** Do without the system's libraries. */
  readonly portable?: boolean;
}

export interface CompressOptions extends CodecOptions {
  readonly level?: number;
  /** Use every core, where the format can. */
  readonly parallel?: boolean;
}

/** Code that does one format. */
export interface Engine {
  compress(source: ByteStream, options: CompressOptions): ByteStream;
  decompress(source: ByteStream, lending: Lending): ByteStream;
}
