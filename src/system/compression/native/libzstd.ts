import { availableParallelism } from "node:os";
import type { Codec, Codecs } from "./codec.ts";
import { declareStructure, type Library } from "./library.ts";

const parameter = { level: 100, workers: 400 };
const directive = { continue: 0, end: 2 };
const resetStream = 1;

export function bindZstd({ call, run }: Library): Codecs {
  /** A `ZSTD_inBuffer` or a `ZSTD_outBuffer`. */
  const newBuffer = declareStructure({ data: "uintptr_t", size: "size_t", pos: "size_t" });
  /** Kept for the next file, as a new window of megabytes costs more than decoding a small NAR. */
  const idleDecoders: unknown[] = [];

  function stepper(
    work: (to: Buffer, from: Buffer, last: boolean) => Promise<number>,
    endsByItself: boolean,
  ): Codec["step"] {
    const [from, to] = [newBuffer(), newBuffer()];
    return async (input, output, last) => {
      from.set({ data: input, size: input.length, pos: 0 });
      to.set({ data: output, size: output.length, pos: 0 });
      // An error is a size_t just below its maximum, and so negative as an intptr_t.
      const pending = await work(to.memory, from.memory, last);
      if (pending < 0) throw new Error(call<string>("str ZSTD_getErrorName(intptr_t)", pending));
      const complete = pending === 0 && (last || endsByItself);
      return { consumed: from.get("pos"), produced: to.get("pos"), complete };
    };
  }

  return {
    encoder({ level, parallel }) {
      const state = call<unknown>("void *ZSTD_createCCtx()");
      const set = "intptr_t ZSTD_CCtx_setParameter(void *, int, int)";
      if (level !== undefined) call(set, state, parameter.level, level);
      if (parallel) call(set, state, parameter.workers, availableParallelism());
      const compress = "intptr_t ZSTD_compressStream2(void *, void *, void *, int)";
      return {
        step: stepper(
          (to, from, last) => run(compress, state, to, from, last ? directive.end : directive.continue),
          false,
        ),
        close: () => call("intptr_t ZSTD_freeCCtx(void *)", state),
      };
    },
    decoder() {
      const state = idleDecoders.pop() ?? call<unknown>("void *ZSTD_createDCtx()");
      const decompress = "intptr_t ZSTD_decompressStream(void *, void *, void *)";
      return {
        step: stepper((to, from) => run(decompress, state, to, from), true),
        close() {
          call("intptr_t ZSTD_DCtx_reset(void *, int)", state, resetStream);
          idleDecoders.push(state);
        },
      };
    },
  };
}
