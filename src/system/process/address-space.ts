import { readFileSync } from "node:fs";
import { systemCall } from "./libc.ts";

/** How many more bytes this process may map under `ulimit -v`. Each thread of V8 maps far more than it uses. */
export function addressSpaceLeft(): number {
  const numberIn = (file: string, line: RegExp): number =>
    Number(line.exec(readFileSync(file, "latin1"))?.[1]);
  try {
    const limit = numberIn("/proc/self/limits", /^Max address space +(\d+)/m);
    return limit ? limit - 1024 * numberIn("/proc/self/status", /^VmSize:\s+(\d+)/m) : Infinity;
  } catch {
    // Only Linux has these files, and macOS does not enforce the limit.
    return Infinity;
  }
}

const mallopt = systemCall<[number, number]>("mallopt", ["int", "int"]);
const M_ARENA_MAX = -8;

/** Stops glibc from mapping 64 MiB more for each new thread. */
export function shareOneHeap(): void {
  try {
    mallopt(M_ARENA_MAX, 1);
  } catch {
    // Other C libraries have neither the habit nor the function.
  }
}
