import type { Codecs } from "./codec.ts";
import { declareStructure, type Library, streamStepper } from "./library.ts";

const streamEnd = 4;
const action = { run: 0, finish: 2 };

function ended(result: number): boolean {
  if (result < 0) throw new Error(`libbz2 error ${-result}`);
  return result === streamEnd;
}

export function bindBzip2({ call, run }: Library): Codecs {
  const newStream = declareStructure({
    next_in: "uintptr_t",
    avail_in: "unsigned int",
    total_in_lo32: "unsigned int",
    total_in_hi32: "unsigned int",
    next_out: "uintptr_t",
    avail_out: "unsigned int",
  });

  return {
    encoder({ level = 9 }) {
      const stream = newStream();
      ended(call("int BZ2_bzCompressInit(void *, int, int, int)", stream.memory, level, 0, 0));
      return {
        step: streamStepper(stream, (last) =>
          run("int BZ2_bzCompress(void *, int)", stream.memory, last ? action.finish : action.run).then(
            ended,
          ),
        ),
        close: () => call("int BZ2_bzCompressEnd(void *)", stream.memory),
      };
    },
    decoder() {
      const stream = newStream();
      const close = (): void => call("int BZ2_bzDecompressEnd(void *)", stream.memory);
      let betweenStreams = true;
      return {
        // Parallel compressors write many streams end to end, and libbz2 stops after each.
        step: streamStepper(stream, async () => {
          if (betweenStreams) {
            close();
            ended(call("int BZ2_bzDecompressInit(void *, int, int)", stream.memory, 0, 0));
          }
          betweenStreams = ended(await run("int BZ2_bzDecompress(void *)", stream.memory));
          return betweenStreams;
        }),
        close,
      };
    },
  };
}
