import { isUtf8 } from "node:buffer";

declare const byteString: unique symbol;

/**
 * Bytes held in a JS string, one code unit each. Nix strings and file names are bytes, not text:
 * in this form their lengths, slices, order and hashes agree with Nix's. ASCII is the same in both.
 */
export type ByteString = string & { readonly [byteString]: true };

/** Chunks that are consumed once. A consumer may keep a chunk, so a producer reuses one only when `Lending`. */
export type ByteStream = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export interface Lending {
  /** The consumer is done with each chunk when it asks for the next, so the producer may reuse its memory. */
  readonly lend?: boolean;
}

const beyondAscii = /[\u0080-\uffff]/;

export function textToBytes(text: string): ByteString {
  return (beyondAscii.test(text) ? encodeLossless(text).toString("latin1") : text) as ByteString;
}

/** Bytes that are not UTF-8 become U+FFFD, so this is for showing, not for storing. */
export function bytesToText(bytes: ByteString): string {
  return beyondAscii.test(bytes) ? bytesToBuffer(bytes).toString() : bytes;
}

const escapeBase = 0xdc00;
const escapedByte = /([\udc80-\udcff])/u;

/**
 * Text from which `encodeLossless` gives the same bytes back. As in Python, a byte that is not UTF-8
 * becomes a lone surrogate, which no real text has.
 */
export function decodeLossless(buffer: Buffer): string {
  if (isUtf8(buffer)) return buffer.toString();
  let text = "";
  for (let start = 0; start < buffer.length;) {
    const length = [1, 2, 3, 4].find((count) => isUtf8(buffer.subarray(start, start + count)));
    text += length
      ? buffer.toString("utf8", start, start + length)
      : String.fromCharCode(escapeBase + buffer[start]!);
    start += length ?? 1;
  }
  return text;
}

export function encodeLossless(text: string): Buffer {
  if (!escapedByte.test(text)) return Buffer.from(text);
  const parts = text.split(escapedByte);
  return Buffer.concat(
    parts.map((part, index) => (index % 2 ? Buffer.of(part.charCodeAt(0) - escapeBase) : Buffer.from(part))),
  );
}

/** The same memory as a Buffer. */
export function asBuffer(chunk: Uint8Array): Buffer {
  return Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
}

export function bufferToBytes(buffer: Uint8Array): ByteString {
  return asBuffer(buffer).toString("latin1") as ByteString;
}

export function bytesToBuffer(bytes: ByteString): Buffer {
  return Buffer.from(bytes, "latin1");
}

/** A path in the form that `node:fs` takes without changing a byte. */
export function bytesToFsPath(path: ByteString): string | Buffer {
  return beyondAscii.test(path) ? bytesToBuffer(path) : path;
}

/** Gathers a stream that is known to be small. */
export async function collectBytes(stream: ByteStream): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of stream) chunks.push(chunk);
  return Buffer.concat(chunks);
}
