import { borrowBuffer, returnBuffer } from "../../lent-buffers.ts";
import type { ByteStream, Lending } from "../../text/bytes.ts";
import type { CompressOptions } from "../formats.ts";

export interface Step {
  consumed: number;
  produced: number;
  /** All that was consumed so far forms whole streams, and all their output has been produced. */
  complete: boolean;
}

/** One direction of a C compression library, driven a buffer at a time. */
export interface Codec {
  step(input: Uint8Array, output: Uint8Array, last: boolean): Promise<Step>;
  close(): void;
}

export interface Codecs {
  encoder(options: CompressOptions): Codec;
  decoder(): Codec;
}

const outputSize = 512 * 1024;
const nothing = new Uint8Array(0);

/**
 * Runs a stream through a codec, one step ahead of the reader and no further, however far the data expands. So a
 * download is hashed and written while its next part is decoded, which saves a fifth of the time for a large zstd NAR.
 */
export async function* runCodec(
  codec: Codec,
  source: ByteStream,
  { lend }: Lending = {},
): AsyncGenerator<Uint8Array> {
  const lent = lend ? [borrowBuffer(), borrowBuffer()] : [];
  let room: Uint8Array = nothing;
  let output: Uint8Array = nothing;
  let complete = false;
  /** Settles once the library has let go of the buffers. */
  let idle: Promise<unknown> | undefined;

  async function step(input: Uint8Array, last: boolean): Promise<{ rest: Uint8Array; output: Uint8Array }> {
    if (lend) room = lent.reverse()[0]!;
    else if (room.length < outputSize / 8) room = Buffer.allocUnsafeSlow(outputSize);
    const result = await codec.step(input, room, last);
    if (!result.complete && result.consumed + result.produced === 0) throw new Error("it ends too early");
    complete = result.complete;
    const filled = room.subarray(0, result.produced);
    room = room.subarray(result.produced);
    return { rest: input.subarray(result.consumed), output: filled };
  }

  function begin(input: Uint8Array, last: boolean): ReturnType<typeof step> {
    const next = step(input, last);
    idle = next.catch(() => {});
    return next;
  }

  try {
    for await (let input of source) {
      while (input.length > 0) {
        const next = begin(input, false);
        if (output.length > 0) yield output;
        ({ rest: input, output } = await next);
      }
    }
    while (!complete) {
      const next = begin(nothing, true);
      if (output.length > 0) yield output;
      ({ output } = await next);
    }
    if (output.length > 0) yield output;
  } finally {
    await idle;
    codec.close();
    for (const buffer of lent) returnBuffer(buffer);
  }
}
