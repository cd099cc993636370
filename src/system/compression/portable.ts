// Compression from npm packages alone, for machines that lack a system library. It is slower.
import { PassThrough, type Duplex } from "node:stream";
import { regroupBytes } from "../streams.ts";
import type { Engine } from "./engines.ts";
import type { LibraryFormat } from "./index.ts";
import { throughDuplex } from "./duplex.ts";

/** These decoders give all the output of a chunk at once, so small chunks are what bounds memory. */
const decoderChunk = 2048;
/** liblzma's flag for reading on after the end of a stream. */
const concatenated = 8;

export const portable: Record<LibraryFormat, Engine> = {
  zstd: {
    async *compress(source, { level }) {
      const zstd = await (await import("@hpcc-js/wasm-zstd")).Zstd.load();
      for await (const frame of regroupBytes(source, 8 << 20)) yield zstd.compress(frame, level);
    },
    async *decompress(source) {
      const { Decompress } = await import("fzstd");
      const output: Uint8Array[] = [];
      const decoder = new Decompress((chunk) => output.push(chunk));
      for await (const chunk of regroupBytes(source, decoderChunk)) {
        decoder.push(chunk);
        yield* output.splice(0);
      }
      decoder.push(new Uint8Array(0), true);
      yield* output;
    },
  },
  xz: {
    async *compress(source, { level = 6 }) {
      const { default: lzma } = await import("lzma-native");
      yield* throughDuplex(source, lzma.createCompressor({ preset: level as 6 }) as Duplex);
    },
    async *decompress(source) {
      const { default: lzma } = await import("lzma-native");
      const decoder = lzma.createStream("streamDecoder" as "autoDecoder", {
        flags: concatenated as never,
      });
      yield* throughDuplex(regroupBytes(source, decoderChunk), decoder as Duplex);
    },
  },
  bzip2: {
    async *compress(source, { level = 9 }) {
      const bzip2 = new (await import("bzip2-wasm")).default();
      await bzip2.init();
      const blockSize = level * 100_000;
      for await (const block of regroupBytes(source, blockSize))
        yield bzip2.compress(block, level, 2 * blockSize);
    },
    async *decompress(source) {
      const decoder = (await import("unbzip2-stream")).default();
      const output = new PassThrough();
      decoder.on("error", (error) => output.destroy(error)).pipe(output);
      yield* throughDuplex(source, decoder, output);
    },
  },
};
