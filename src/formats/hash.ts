import * as crypto from "node:crypto";
import type { ByteStream, ByteString } from "../system/text/bytes.ts";
import { FirnError } from "../system/errors.ts";
import { listOf } from "../system/text/suggestions.ts";
import { decodeNix32, encodeNix32, nix32Length } from "./nix32.ts";

export const hashSizes = { md5: 16, sha1: 20, sha256: 32, sha512: 64 } as const;
export const hashFormats = ["base16", "nix32", "base64", "sri"] as const;

export type HashAlgorithm = keyof typeof hashSizes;
export type HashFormat = (typeof hashFormats)[number];

/** Plain data, so it can cross threads. */
export interface Hash {
  readonly algorithm: HashAlgorithm;
  /** The digest in lower-case base 16. */
  readonly hex: string;
}

/** Hashes data as it passes, and counts it. */
export class Hasher {
  size = 0;
  private readonly state;

  constructor(private readonly algorithm: HashAlgorithm) {
    this.state = crypto.createHash(algorithm);
  }

  update(chunk: Uint8Array): void {
    this.state.update(chunk);
    this.size += chunk.length;
  }

  digest(): Hash {
    return { algorithm: this.algorithm, hex: this.state.digest("hex") };
  }

  /** The hash of the data so far. More may follow. */
  peek(): Hash {
    return { algorithm: this.algorithm, hex: this.state.copy().digest("hex") };
  }
}

export function hashBytes(algorithm: HashAlgorithm, data: ByteString | Uint8Array): Hash {
  // Since Node 20.12, and twice as fast for short data. It would encode a string as UTF-8.
  if (
    typeof crypto.hash === "function" &&
    (typeof data !== "string" || Buffer.byteLength(data) === data.length)
  ) {
    return { algorithm, hex: crypto.hash(algorithm, data) };
  }
  const state = crypto.createHash(algorithm);
  if (typeof data === "string") state.update(data, "latin1");
  else state.update(data);
  return { algorithm, hex: state.digest("hex") };
}

/** The hash of a text's UTF-8. */
export function hashText(algorithm: HashAlgorithm, text: string): Hash {
  if (typeof crypto.hash === "function") return { algorithm, hex: crypto.hash(algorithm, text) };
  return hashBytes(algorithm, Buffer.from(text));
}

export async function hashStream(
  algorithm: HashAlgorithm,
  stream: ByteStream,
): Promise<{ hash: Hash; size: number }> {
  const hasher = new Hasher(algorithm);
  for await (const chunk of stream) hasher.update(chunk);
  return { hash: hasher.digest(), size: hasher.size };
}

export function sameHash(a: Hash, b: Hash): boolean {
  return a.algorithm === b.algorithm && a.hex === b.hex;
}

/** The hash that stands for "not known yet". */
export function zeroHash(algorithm: HashAlgorithm): Hash {
  return { algorithm, hex: "00".repeat(hashSizes[algorithm]) };
}

/** Shortens a digest to the 160 bits that a store path has. It is quicker without a Buffer. */
export function foldDigest(hex: string): number[] {
  const bytes = new Array<number>(Math.min(20, hex.length / 2)).fill(0);
  for (let index = 0; 2 * index < hex.length; index++)
    bytes[index % 20]! ^= 16 * digitAt(hex, 2 * index) + digitAt(hex, 2 * index + 1);
  return bytes;
}

function digitAt(hex: string, index: number): number {
  const code = hex.charCodeAt(index);
  return code < 0x61 ? code - 0x30 : code - 0x61 + 10;
}

/** The digest alone, but for SRI, which always names its algorithm. */
export function printDigest(hash: Hash, format: HashFormat): string {
  if (format === "base16") return hash.hex;
  const digest = Buffer.from(hash.hex, "hex");
  if (format === "nix32") return encodeNix32(digest);
  return format === "sri" ? `${hash.algorithm}-${digest.toString("base64")}` : digest.toString("base64");
}

/** `sha256-…` for SRI, and `sha256:…` for the other formats. */
export function printHash(hash: Hash, format: HashFormat = "sri"): string {
  return format === "sri" ? printDigest(hash, format) : `${hash.algorithm}:${printDigest(hash, format)}`;
}

export function parseHashAlgorithm(name: string): HashAlgorithm {
  if (Object.hasOwn(hashSizes, name)) return name as HashAlgorithm;
  throw new FirnError("invalid-hash", `unknown hash algorithm '${name}'`, {
    hint: `use ${listOf(Object.keys(hashSizes), "or")}`,
  });
}

export function parseHashFormat(name: string): HashFormat {
  const format = hashFormats.find((known) => known === (name === "base32" ? "nix32" : name));
  if (format) return format;
  throw new FirnError("invalid-hash", `unknown hash format '${name}'`, {
    hint: `use ${listOf(hashFormats, "or")}`,
  });
}

/** Reads a hash in any format. `expected` is needed where the text does not name its algorithm. */
export function parseHash(text: string, expected?: HashAlgorithm): Hash {
  return parseHashWithFormat(text, expected).hash;
}

export function parseHashWithFormat(
  text: string,
  expected?: HashAlgorithm,
): { hash: Hash; format: HashFormat } {
  const invalid = (reason: string): FirnError =>
    new FirnError("invalid-hash", `invalid hash '${text}': ${reason}`);

  const [, prefix, separator, digits = text] =
    /^([^:]*)(:)(.*)$/s.exec(text) ?? /^([^-]*)(-)(.*)$/s.exec(text) ?? [];
  const algorithm = prefix === undefined ? expected : parseHashAlgorithm(prefix);
  if (!algorithm) throw invalid("it does not name its algorithm");
  if (expected && algorithm !== expected) throw invalid(`it should have the algorithm '${expected}'`);

  const size = hashSizes[algorithm];
  const format = separator === "-" ? "sri" : formatOfLength(digits.length, size);
  if (!format) throw invalid(`it has the wrong length for ${algorithm}`);
  const digest = decodeDigest(digits, format);
  if (!digest) throw invalid(`it is not valid ${format === "sri" ? "base64" : format}`);
  if (digest.length !== size) throw invalid(`it has the wrong length for ${algorithm}`);
  return { hash: { algorithm, hex: digest.toString("hex") }, format };
}

function formatOfLength(length: number, size: number): HashFormat | undefined {
  if (length === size * 2) return "base16";
  if (length === nix32Length(size)) return "nix32";
  return length === Math.ceil(size / 3) * 4 ? "base64" : undefined;
}

function decodeDigest(digits: string, format: HashFormat): Buffer | undefined {
  if (format === "nix32") return decodeNix32(digits);
  if (format === "base16") return /^[0-9a-f]*$/i.test(digits) ? Buffer.from(digits, "hex") : undefined;
  // Nix skips newlines and stops at the first "=", and package sets hold hashes that rely on it.
  const significant = digits.replace(/=.*|\n/gs, "");
  return /^[A-Za-z0-9+/]*$/.test(significant) ? Buffer.from(significant, "base64") : undefined;
}
