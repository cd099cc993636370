// How far this thread has grown. What has been evaluated stays reachable, so only a new thread is small again.
import { getHeapStatistics } from "node:v8";

const checkEveryMs = 10;

let last = { time: 0, bytes: 0 };
let largestStep = 0;

/**
 * To be asked between two attributes. One that took more than the limit by itself may be what all the others
 * need too, and each new thread would only evaluate it again. So a thread may always grow well past such a step.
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
