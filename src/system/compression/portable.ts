// Compression for machines that lack a format's library, such as Alpine, NixOS and, for zstd, macOS.
import { once } from "node:events";
import { resolve } from "node:path";
import { text } from "node:stream/consumers";
import type * as WasmZstd from "@hpcc-js/wasm-zstd";
import { FirnError } from "../errors.ts";
import { importModule } from "../installation.ts";
import { findProgram, startProgram, stopProgram } from "../process/processes.ts";
import { regroupBytes } from "../streams.ts";
import type { ByteStream } from "../text/bytes.ts";
import { throughDuplex } from "./duplex.ts";
import type { Engine, LibraryFormat } from "./formats.ts";

/** fzstd gives all the output of a chunk at once, so small chunks are what bounds memory. */
const decoderChunk = 2048;

/** BusyBox has `xzcat` and `bzcat` even where it has no `xz`. */
export const portable: Record<LibraryFormat | "lzma", Engine> = {
  zstd: {
    async *compress(source, { level }) {
      const zstd = await ((await importModule("@hpcc-js/wasm-zstd")) as typeof WasmZstd).Zstd.load();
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
    compress: (source, { level = 6, parallel }) =>
      throughProgram("xz", ["xz", `-${level}`, parallel ? "-T0" : "-T1"], source),
    decompress: (source) => throughProgram("xz", ["xzcat"], source),
  },
  // The forerunner of xz is too rare to be worth a library.
  lzma: {
    compress: (source, { level = 6 }) => throughProgram("xz", ["xz", "--format=lzma", `-${level}`], source),
    decompress: (source) => throughProgram("xz", ["xzcat", "--format=lzma"], source),
  },
  bzip2: {
    compress: (source, { level = 9 }) => throughProgram("bzip2", ["bzip2", `-${level}`], source),
    decompress: (source) => throughProgram("bzip2", ["bzcat"], source),
  },
};

async function* throughProgram(
  format: LibraryFormat,
  [name, ...args]: readonly [string, ...string[]],
  source: ByteStream,
): AsyncGenerator<Uint8Array> {
  // Like the library that it stands in for, it belongs to this process and not to one context.
  const { PATH, LD_LIBRARY_PATH } = process.env;
  const program = findProgram(name, `${PATH ?? ""}:/usr/bin:/bin:/run/current-system/sw/bin`);
  if (!program) {
    throw new FirnError("program-not-found", `this machine has no library for ${format}, and no '${name}'`, {
      hint: `install the system's package ${format}`,
    });
  }
  // Variables such as XZ_OPT would change what it writes.
  const child = startProgram(resolve(program), args, { env: { PATH, LD_LIBRARY_PATH }, cwd: "/" });
  const ended = Promise.all([once(child, "close"), text(child.stderr!)]);
  // Nobody awaits it if the reader leaves early.
  ended.catch(() => {});
  try {
    yield* throughDuplex(source, child.stdin!, child.stdout!);
    const [[status, signal], complaint] = await ended;
    if (status !== 0)
      throw new Error(complaint.trim().split("\n")[0] || `${name} ended with ${status ?? signal}`);
  } finally {
    stopProgram(child);
  }
}
