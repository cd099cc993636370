// Small stages for streams of bytes.
import { createReadStream } from "node:fs";
import type { ByteStream } from "./text/bytes.ts";
import { toFirnError } from "./errors.ts";
import type { Progress } from "./events.ts";
import { checkpoint } from "./interrupt-check.ts";

/** A stream that can be left before its first chunk, which frees what it holds. */
export interface OpenStream extends AsyncIterableIterator<Uint8Array> {
  return(): Promise<IteratorResult<Uint8Array>>;
}

const iteratorOf = (source: ByteStream): AsyncIterator<Uint8Array> | Iterator<Uint8Array> =>
  Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();

/**
 * A stream that hands on another's chunks, with no generator in between. Each generator on the way of a large
 * download costs about 15 ms of processor time, most of it in V8's optimiser.
 */
function forward(next: OpenStream["next"], leave: () => unknown): OpenStream {
  return {
    next,
    async return() {
      await leave();
      return { done: true, value: undefined };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

/** The stream that `open` gives. It is called at the first read. */
export function openLater(open: () => Promise<ByteStream>): OpenStream {
  let opened: ReturnType<typeof iteratorOf> | undefined;
  return forward(
    async () => (opened ??= iteratorOf(await open())).next(),
    () => opened?.return?.(),
  );
}

/** Looks at the first `length` bytes, or all if there are fewer. `stream` still has them. */
export async function peekBytes(
  source: ByteStream,
  length: number,
): Promise<{ start: Buffer; stream: OpenStream }> {
  const rest = iteratorOf(source);
  const seen: Uint8Array[] = [];
  let size = 0;
  while (size < length) {
    const next = await rest.next();
    if (next.done) break;
    seen.push(next.value);
    size += next.value.length;
  }
  const stream = forward(
    async () => (seen.length > 0 ? { value: seen.shift()! } : rest.next()),
    () => rest.return?.(),
  );
  return { start: Buffer.concat(seen, Math.min(size, length)), stream };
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
