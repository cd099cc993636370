import type { Context } from "../system/context.ts";

/** To read less than this takes too short a time to be worth a line of progress. */
const noticeableSize = 32 * 1024 * 1024;

/** Runs work on `size` bytes, as a task if that is much, and otherwise with a line that only -v shows. */
export function announce<T>(
  text: string,
  size: number,
  { events }: Context,
  work: () => Promise<T>,
): Promise<T> {
  if (size >= noticeableSize) return events.during({ kind: "task", text }, work);
  events.info(text);
  return work();
}
