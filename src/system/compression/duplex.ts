import { Readable, type Duplex } from "node:stream";
import type { ByteStream } from "../text/bytes.ts";

/** Pipes a stream through a Node transform, or through a program. An error on either side ends both. */
export async function* throughDuplex(
  source: ByteStream,
  input: NodeJS.WritableStream,
  output: Readable = input as Duplex,
): AsyncGenerator<Uint8Array> {
  const feed = Readable.from(source, { objectMode: false });
  feed.on("error", (error) => output.destroy(error)).pipe(input);
  try {
    yield* output;
  } finally {
    feed.destroy();
  }
}
