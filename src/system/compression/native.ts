// The system's own libzstd, liblzma and libbz2, called on libuv's threads. They are as fast as the
// programs of the same names, with no process to start for each small file.
import { availableParallelism } from "node:os";
import { loadKoffi } from "../process/libc.ts";
import type { Codec } from "./codec.ts";
import type { CompressOptions, LibraryFormat } from "./index.ts";

export interface NativeFormat {
  encoder(options: CompressOptions): Codec;
  decoder(): Codec;
}

type Argument = number | bigint | Uint8Array | null;

interface Library {
  /** Calls a quick function in place. */
  call<Result = number>(prototype: string, ...args: Argument[]): Result;
  /** Calls a function on another thread. */
  run(prototype: string, ...args: Argument[]): Promise<number | bigint>;
  address(bytes: Uint8Array): bigint;
}

const formats: Record<LibraryFormat, { files: string[]; bind: (library: Library) => NativeFormat }> = {
  zstd: {
    files: ["libzstd.so.1", "/opt/homebrew/lib/libzstd.1.dylib", "/usr/local/lib/libzstd.1.dylib"],
    bind: zstd,
  },
  xz: { files: ["liblzma.so.5", "/usr/lib/liblzma.5.dylib"], bind: xz },
  bzip2: { files: ["libbz2.so.1", "libbz2.so.1.0", "/usr/lib/libbz2.1.0.dylib"], bind: bzip2 },
};

const loaded = new Map<LibraryFormat, NativeFormat | undefined>();

/** The system's library for a format, if it has one. */
export function loadNative(format: LibraryFormat): NativeFormat | undefined {
  if (!loaded.has(format)) {
    const library = openLibrary(formats[format].files);
    loaded.set(format, library && formats[format].bind(library));
  }
  return loaded.get(format);
}

function openLibrary(files: string[]): Library | undefined {
  // The structures below are laid out by hand, for 64-bit little-endian machines.
  if (process.arch !== "x64" && process.arch !== "arm64") return undefined;
  const koffi = loadKoffi();
  for (const file of files) {
    let handle: ReturnType<typeof koffi.load>;
    try {
      handle = koffi.load(file);
    } catch {
      continue;
    }
    const functions = new Map<string, ReturnType<typeof handle.func>>();
    const lookUp = (prototype: string): ReturnType<typeof handle.func> =>
      functions.get(prototype) ?? functions.set(prototype, handle.func(prototype)).get(prototype)!;
    return {
      call: (prototype, ...args) => lookUp(prototype)(...args),
      run: (prototype, ...args) =>
        new Promise((resolve, reject) =>
          lookUp(prototype).async(...args, (error: unknown, result: number | bigint) =>
            error ? reject(error) : resolve(result),
          ),
        ),
      address: (bytes) => (bytes.length === 0 ? 0n : koffi.address(bytes)),
    };
  }
  return undefined;
}

/** Zeroed memory for a C structure. It is too large for V8's own heap, so it never moves. */
const structure = (): Buffer => Buffer.alloc(256);

function zstd(library: Library): NativeFormat {
  const parameter = { level: 100, workers: 400 };
  const directive = { continue: 0, end: 2 };
  const resetStream = 1;
  /** Kept for the next file, as a new window of megabytes costs more than decoding a small NAR. */
  const idleDecoders: bigint[] = [];

  /** Runs a function on a ZSTD_outBuffer and a ZSTD_inBuffer, each a pointer, a size and a position. */
  function stepper(
    run: (to: Buffer, from: Buffer, last: boolean) => Promise<number | bigint>,
    endsByItself: boolean,
  ): Codec["step"] {
    const [from, to] = [structure(), structure()];
    const point = (buffer: Buffer, bytes: Uint8Array): void => {
      buffer.writeBigUInt64LE(library.address(bytes), 0);
      buffer.writeUInt32LE(bytes.length, 8);
      buffer.writeUInt32LE(0, 16);
    };
    return async (input, output, last) => {
      point(from, input);
      point(to, output);
      const pending = await run(to, from, last);
      if (pending < 0) throw new Error(library.call<string>("str ZSTD_getErrorName(int64_t)", pending));
      const complete = pending === 0 && (last || endsByItself);
      return { consumed: from.readUInt32LE(16), produced: to.readUInt32LE(16), complete };
    };
  }

  return {
    encoder({ level, parallel }) {
      const state = library.call<bigint>("uint64_t ZSTD_createCCtx()");
      const set = "int64_t ZSTD_CCtx_setParameter(uint64_t, int, int)";
      if (level !== undefined) library.call(set, state, parameter.level, level);
      if (parallel) library.call(set, state, parameter.workers, availableParallelism());
      const compress = "int64_t ZSTD_compressStream2(uint64_t, void *, void *, int)";
      return {
        step: stepper(
          (to, from, last) =>
            library.run(compress, state, to, from, last ? directive.end : directive.continue),
          false,
        ),
        close: () => library.call("int64_t ZSTD_freeCCtx(uint64_t)", state),
      };
    },
    decoder() {
      const state = idleDecoders.pop() ?? library.call<bigint>("uint64_t ZSTD_createDCtx()");
      const decompress = "int64_t ZSTD_decompressStream(uint64_t, void *, void *)";
      return {
        step: stepper((to, from) => library.run(decompress, state, to, from), true),
        close() {
          library.call("int64_t ZSTD_DCtx_reset(uint64_t, int)", state, resetStream);
          idleDecoders.push(state);
        },
      };
    },
  };
}

/** Steps an `lzma_stream` or a `bz_stream`, whose pointers and counts lie at the same offsets. */
function streamStepper(
  library: Library,
  stream: Buffer,
  run: (last: boolean) => Promise<boolean>,
): Codec["step"] {
  return async (input, output, last) => {
    stream.writeBigUInt64LE(library.address(input), 0);
    stream.writeUInt32LE(input.length, 8);
    stream.writeBigUInt64LE(library.address(output), 24);
    stream.writeUInt32LE(output.length, 32);
    const complete = await run(last);
    const consumed = input.length - stream.readUInt32LE(8);
    return { consumed, produced: output.length - stream.readUInt32LE(32), complete };
  };
}

function xz(library: Library): NativeFormat {
  const status = { ok: 0, end: 1, noProgress: 10 };
  const action = { run: 0, finish: 3 };
  const [crc64, concatenated] = [4, 8];

  function codec(start: (stream: Buffer) => number): Codec {
    const stream = structure();
    if (start(stream) !== status.ok) throw new Error("liblzma is out of memory");
    return {
      step: streamStepper(library, stream, async (last) => {
        const result = await library.run(
          "int lzma_code(void *, int)",
          stream,
          last ? action.finish : action.run,
        );
        if (result > status.end && result !== status.noProgress) throw new Error(`liblzma error ${result}`);
        return result === status.end;
      }),
      close: () => library.call("void lzma_end(void *)", stream),
    };
  }

  function threadedOptions(level: number): Buffer {
    const options = structure();
    options.writeUInt32LE(availableParallelism(), 4);
    options.writeUInt32LE(level, 20);
    options.writeUInt32LE(crc64, 32);
    return options;
  }

  return {
    encoder: ({ level = 6, parallel }) =>
      codec((stream) =>
        parallel
          ? library.call("int lzma_stream_encoder_mt(void *, void *)", stream, threadedOptions(level))
          : library.call("int lzma_easy_encoder(void *, uint32_t, int)", stream, level, crc64),
      ),
    decoder: () =>
      codec((stream) =>
        library.call("int lzma_stream_decoder(void *, int64_t, uint32_t)", stream, -1, concatenated),
      ),
  };
}

function bzip2(library: Library): NativeFormat {
  const streamEnd = 4;
  const action = { run: 0, finish: 2 };

  function ended(result: number | bigint): boolean {
    if (result < 0) throw new Error(`libbz2 error ${-result}`);
    return result === streamEnd;
  }

  return {
    encoder({ level = 9 }) {
      const stream = structure();
      ended(library.call("int BZ2_bzCompressInit(void *, int, int, int)", stream, level, 0, 0));
      return {
        step: streamStepper(library, stream, (last) =>
          library
            .run("int BZ2_bzCompress(void *, int)", stream, last ? action.finish : action.run)
            .then(ended),
        ),
        close: () => library.call("int BZ2_bzCompressEnd(void *)", stream),
      };
    },
    decoder() {
      const stream = structure();
      const close = (): void => library.call("int BZ2_bzDecompressEnd(void *)", stream);
      let betweenStreams = true;
      return {
        // Parallel compressors write many streams end to end, and libbz2 stops after each.
        step: streamStepper(library, stream, async () => {
          if (betweenStreams) {
            close();
            ended(library.call("int BZ2_bzDecompressInit(void *, int, int)", stream, 0, 0));
          }
          betweenStreams = ended(await library.run("int BZ2_bzDecompress(void *)", stream));
          return betweenStreams;
        }),
        close,
      };
    },
  };
}
