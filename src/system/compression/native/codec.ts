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

/** Runs a stream through a codec. It produces no more than is asked for, however far the data expands. */
export async function* runCodec(
  codec: Codec,
  source: ByteStream,
  { lend }: Lending = {},
): AsyncGenerator<Uint8Array> {
  const lent = lend ? borrowBuffer() : undefined;
  let room: Uint8Array = nothing;
  let complete = false;

  async function step(input: Uint8Array, last: boolean): Promise<{ rest: Uint8Array; output: Uint8Array }> {
    if (lent) room = lent;
    else if (room.length < outputSize / 8) room = Buffer.allocUnsafeSlow(outputSize);
    const result = await codec.step(input, room, last);
    if (!result.complete && result.consumed + result.produced === 0) throw new Error("it ends too early");
    complete = result.complete;
    const output = room.subarray(0, result.produced);
    room = room.subarray(result.produced);
    return { rest: input.subarray(result.consumed), output };
  }

  try {
    for await (let input of source) {
      while (input.length > 0) {
        const { rest, output } = await step(input, false);
        input = rest;
        if (output.length > 0) yield output;
      }
    }
    while (!complete) {
      const { output } = await step(nothing, true);
      if (output.length > 0) yield output;
    }
  } finally {
    codec.close();
    if (lent) returnBuffer(lent);
  }
}
