import { setImmediate } from "node:timers/promises";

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
