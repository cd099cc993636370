// Streaming compression, by the fastest means that this machine has.
import type { ByteStream, Lending } from "../text/bytes.ts";
import { FirnError } from "../errors.ts";
import { peekBytes } from "../streams.ts";
import { listOf } from "../text/suggestions.ts";
import { engineFor } from "./choose-engine.ts";
import { type CodecOptions, type Compression, compressions, type CompressOptions } from "./formats.ts";

export { type Compression, compressions, type CompressOptions };

export function parseCompression(name: string): Compression {
  if (Object.hasOwn(compressions, name)) return name as Compression;
  if (name === "brotli") return "br";
  throw new FirnError("unsupported", `unknown compression method '${name}'`, {
    hint: `Firn knows ${listOf(Object.keys(compressions), "and")}`,
  });
}

export async function* compress(
  format: Compression,
  source: ByteStream,
  options: CompressOptions = {},
): AsyncGenerator<Uint8Array> {
  const [lowest, highest] = compressions[format].levels;
  const { level } = options;
  if (level !== undefined && (level < lowest || level > highest)) {
    throw new FirnError("usage", `the level of ${format} is from ${lowest} to ${highest}, not ${level}`);
  }
  yield* format === "none" ? source : (await engineFor(format, options)).compress(source, options);
}

/** `subject` names the data in errors, as in "'x.tar.xz'". Streams that follow one another are joined. */
export async function* decompress(
  format: Compression,
  source: ByteStream,
  subject: string,
  options: CodecOptions & Lending = {},
): AsyncGenerator<Uint8Array> {
  if (format === "none") return yield* source;
  const engine = await engineFor(format, options);
  let [empty, sourceFailed] = [true, false];
  async function* watched(): AsyncGenerator<Uint8Array> {
    try {
      for await (const chunk of source) {
        empty &&= chunk.length === 0;
        yield chunk;
      }
    } catch (error) {
      sourceFailed = true;
      throw error;
    }
    if (empty) throw new Error("it is empty");
  }
  try {
    yield* engine.decompress(watched(), options);
  } catch (error) {
    if (sourceFailed || error instanceof FirnError) throw error;
    const reason = error instanceof Error ? error.message : String(error);
    throw new FirnError("invalid-archive", `${subject} is not valid ${format} data: ${reason}`, {
      cause: error,
    });
  }
}

const magicNumbers: readonly (readonly [Compression, RegExp])[] = [
  ["gzip", /^1f8b08/],
  ["xz", /^fd377a585a00/],
  ["zstd", /^(28b52ffd|5.2a4d18)/],
  ["bzip2", /^425a683[1-9](3141|1772)/],
];
const magicLength = 6;

/** The format that data starts like. Brotli has no magic number, so it is never the answer. */
function detectCompression(start: Uint8Array): Compression {
  const hex = Buffer.from(start.subarray(0, magicLength)).toString("hex");
  return magicNumbers.find(([, magic]) => magic.test(hex))?.[0] ?? "none";
}

/** Decompresses whatever format the stream starts like, and passes anything else on unchanged. */
export async function* decompressDetected(source: ByteStream, subject: string): AsyncGenerator<Uint8Array> {
  const { start, stream } = await peekBytes(source, magicLength);
  yield* decompress(detectCompression(start), stream, subject);
}
