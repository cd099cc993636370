// Small stages for streams of bytes.
import { createReadStream } from "node:fs";
import type { ByteStream } from "./text/bytes.ts";
import { toFirnError } from "./errors.ts";
import type { Progress } from "./events.ts";
import { checkpoint } from "./interrupt-check.ts";

/** Looks at the first `length` bytes, or all if there are fewer. `stream` still has them. */
export async function peekBytes(
  source: ByteStream,
  length: number,
): Promise<{ start: Buffer; stream: AsyncGenerator<Uint8Array> }> {
  const rest = (async function* () {
    yield* source;
  })();
  const seen: Uint8Array[] = [];
  let size = 0;
  while (size < length) {
    const next = await rest.next();
    if (next.done) break;
    seen.push(next.value);
    size += next.value.length;
  }
  const start = Buffer.concat(seen, Math.min(size, length));
  async function* stream(): AsyncGenerator<Uint8Array> {
    try {
      yield* seen.splice(0);
      yield* rest;
    } finally {
      await rest.return();
    }
  }
  return { start, stream: stream() };
}

/** Shows each chunk to `observe` on its way. */
export async function* tapBytes(
  source: ByteStream,
  observe: (chunk: Uint8Array) => void,
): AsyncGenerator<Uint8Array> {
  for await (const chunk of source) {
    observe(chunk);
    yield chunk;
  }
}

/** Fails with `tooLong()` as soon as there are more than `limit` bytes. */
export function limitBytes(
  source: ByteStream,
  limit: number,
  tooLong: () => Error,
): AsyncGenerator<Uint8Array> {
  let size = 0;
  return tapBytes(source, (chunk) => {
    size += chunk.length;
    if (size > limit) throw tooLong();
  });
}

/** The same bytes in chunks of `size`. The last may be shorter, and there is always at least one. */
export async function* regroupBytes(source: ByteStream, size: number): AsyncGenerator<Uint8Array> {
  let parts: Uint8Array[] = [];
  let length = 0;
  for await (let chunk of source) {
    while (length + chunk.length > size) {
      yield Buffer.concat([...parts, chunk.subarray(0, size - length)]);
      chunk = chunk.subarray(size - length);
      [parts, length] = [[], 0];
    }
    parts.push(chunk);
    length += chunk.length;
  }
  yield Buffer.concat(parts);
}

/** A file's bytes. It is opened at the first read. */
export async function* streamFile(path: string): AsyncGenerator<Uint8Array> {
  try {
    yield* tapBytes(createReadStream(path, { highWaterMark: 512 * 1024 }), checkpoint);
  } catch (error) {
    throw toFirnError(error, `read '${path}'`);
  }
}

/** Reports a stream's progress, from the first read until it ends, fails or is left. */
export async function* reportBytes(
  source: ByteStream,
  start: () => Progress,
  total?: number,
): AsyncGenerator<Uint8Array> {
  const progress = start();
  let [done, ok] = [0, true];
  try {
    for await (const chunk of source) {
      progress.advance((done += chunk.length), total);
      yield chunk;
    }
  } catch (error) {
    ok = false;
    throw error;
  } finally {
    progress.stop(ok);
  }
}
