// Compression in transit. Nix undoes it for every download, so hashes are of the decoded bytes.
import { throughDuplex } from "../compression/duplex.ts";
import { type Compression, decompress } from "../compression/index.ts";
import { FirnError } from "../errors.ts";
import { peekBytes } from "../streams.ts";
import type { ByteStream } from "../text/bytes.ts";
import type { Headers } from "./types.ts";

export const acceptedEncodings = "zstd, br, gzip";

/** Nix writes a cache's small files with the names of its own formats, too. */
const formats: readonly Compression[] = ["zstd", "br", "gzip", "xz", "bzip2"];
/** S3 keeps the header of an upload, even if that is empty or was only about how the upload was framed. */
const plainEncodings = ["", "identity", "none", "aws-chunked"];

/** The encodings of an answer, in the order in which they are undone. */
export function encodingsOf(headers: Headers): string[] {
  const names = (headers["content-encoding"] ?? "").toLowerCase().split(/\s*,\s*/);
  return names.filter((name) => !plainEncodings.includes(name)).reverse();
}

/** `url` is for errors. */
export async function* decode(
  body: ByteStream,
  encodings: readonly string[],
  url: string,
): AsyncGenerator<Uint8Array> {
  // The answer to HEAD has the header, but nothing to undo.
  const { start, stream } = await peekBytes(body, 1);
  if (start.length === 0) return;
  yield* encodings.reduce<AsyncIterable<Uint8Array>>((inner, name) => {
    if (name === "deflate") return inflate(inner);
    const format = formats.find((known) => known === name.replace(/^x-/, ""));
    if (format) return decompress(format, inner, `'${url}'`);
    throw new FirnError("http-error", `cannot download '${url}': its content encoding '${name}' is unknown`);
  }, stream);
}

/** Never asked for, but a file may be stored with it. As curl does, this takes it without zlib's header too. */
async function* inflate(body: ByteStream): AsyncGenerator<Uint8Array> {
  const { createInflate, createInflateRaw } = await import("node:zlib");
  const { start, stream } = await peekBytes(body, 2);
  const hasHeader = start.length === 2 && (start[0]! & 15) === 8 && start.readUInt16BE() % 31 === 0;
  yield* throughDuplex(stream, hasHeader ? createInflate() : createInflateRaw());
}
