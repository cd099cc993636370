// How far this thread has grown. What has been evaluated stays reachable, so only a new interpreter is small again.
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

const checkEveryMs = 10;

let last = { time: 0, bytes: 0 };
let largestStep = 0;

/**
 * To be asked between two attributes. One that took more than the limit by itself may be what all the others
 * need too, and each new interpreter would only evaluate it again. So the thread may always grow well past such a step.
 */
export function hasOutgrown(limit: number): boolean {
  const time = performance.now();
  if (time < last.time + checkEveryMs) return false;
  const { total_heap_size: heap, external_memory: buffers } = getHeapStatistics();
  const bytes = heap + buffers;
  largestStep = Math.max(largestStep, bytes - last.bytes);
  last = { time, bytes };
  return bytes > Math.max(limit, 1.5 * largestStep);
}

let collectGarbage: (() => void) | undefined;

/** Frees what an earlier interpreter held. V8 would do that only once the heap had grown several times over. */
export function shrink(): void {
  // Flags are the whole process's, so another thread may take this one back too soon.
  while (collectGarbage === undefined) {
    setFlagsFromString("--expose-gc");
    collectGarbage = runInNewContext("globalThis.gc") as typeof collectGarbage;
    setFlagsFromString("--no-expose-gc");
  }
  collectGarbage();
  last = { time: 0, bytes: 0 };
  largestStep = 0;
}
