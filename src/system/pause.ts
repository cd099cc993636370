import { setImmediate } from "node:timers/promises";
import type { ByteStream } from "./text/bytes.ts";

const longestBusyMs = 20;

/** For long loops of synchronous work: awaiting the result lets sockets, timers and Ctrl-C be heard. */
export function pauseWhenBusy(signal: AbortSignal): () => Promise<void> {
  let last = performance.now();
  return async () => {
    if (performance.now() - last < longestBusyMs) return;
    await setImmediate();
    signal.throwIfAborted();
    last = performance.now();
  };
}

/** The same chunks, with such pauses between them. */
export async function* withPauses(source: ByteStream, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  const pause = pauseWhenBusy(signal);
  for await (const chunk of source) {
    yield chunk;
    await pause();
  }
}
