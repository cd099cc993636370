const tickMs = 250;

/**
 * Calls `expire` when `isAlive` has said no for `seconds` on end, or never if that is 0. Returns a function
 * that ends the watch. It counts ticks and not the clock, so time in which this process was stopped or busy
 * is not held against the server.
 */
export function watchSilence(seconds: number, isAlive: () => boolean, expire: () => void): () => void {
  if (seconds === 0) return () => {};
  let silentMs = 0;
  const timer = setInterval(() => {
    silentMs = isAlive() ? 0 : silentMs + tickMs;
    if (silentMs < seconds * 1000) return;
    clearInterval(timer);
    expire();
  }, tickMs);
  return () => clearInterval(timer);
}
