import { availableParallelism } from "node:os";
import type { Codec, Codecs } from "./codec.ts";
import { declareStructure, type Library, streamStepper } from "./library.ts";

const status = { ok: 0, end: 1, noProgress: 10 };
const action = { run: 0, finish: 3 };
const [crc64, concatenated, noMemoryLimit] = [4, 8, -1];

export function bindXz({ call, run }: Library): Codecs {
  const newStream = declareStructure({
    next_in: "uintptr_t",
    avail_in: "size_t",
    total_in: "uint64_t",
    next_out: "uintptr_t",
    avail_out: "size_t",
  });
  const newThreadOptions = declareStructure({
    flags: "uint32_t",
    threads: "uint32_t",
    block_size: "uint64_t",
    timeout: "uint32_t",
    preset: "uint32_t",
    filters: "uintptr_t",
    check: "int",
  });

  /** `start` is the function that sets the stream up. */
  function codec(start: string, ...args: unknown[]): Codec {
    const stream = newStream();
    if (call(start, stream.memory, ...args) !== status.ok) throw new Error("liblzma is out of memory");
    return {
      step: streamStepper(stream, async (last) => {
        const result = await run(
          "int lzma_code(void *, int)",
          stream.memory,
          last ? action.finish : action.run,
        );
        if (result > status.end && result !== status.noProgress) throw new Error(`liblzma error ${result}`);
        return result === status.end;
      }),
      close: () => call("void lzma_end(void *)", stream.memory),
    };
  }

  return {
    encoder({ level = 6, parallel }) {
      if (!parallel) return codec("int lzma_easy_encoder(void *, uint32_t, int)", level, crc64);
      const options = newThreadOptions();
      options.set({ threads: availableParallelism(), preset: level, check: crc64 });
      return codec("int lzma_stream_encoder_mt(void *, void *)", options.memory);
    },
    decoder: () => codec("int lzma_stream_decoder(void *, int64_t, uint32_t)", noMemoryLimit, concatenated),
  };
}
