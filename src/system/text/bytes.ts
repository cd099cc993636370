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
  return (beyondAscii.test(text) ? Buffer.from(text).toString("latin1") : text) as ByteString;
}

/** Bytes that are not UTF-8 become U+FFFD, so this is for showing, not for storing. */
export function bytesToText(bytes: ByteString): string {
  return beyondAscii.test(bytes) ? bytesToBuffer(bytes).toString() : bytes;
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
