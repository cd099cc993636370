import { readFileSync } from "node:fs";
import { systemCall } from "./libc.ts";
import { FirnError } from "../errors.ts";

/** How many more bytes this process may map under `ulimit -v`. Each thread of V8 maps far more than it uses. */
export function addressSpaceLeft(): number {
  const numberIn = (file: string, line: RegExp): number => Number(line.exec(readFileSync(file, "utf8"))?.[1]);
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

/** Below this, threads and heaps must be sized to fit. */
export const ampleAddressSpace = 4 * 1024 ** 3;
/** Node aborts if it cannot start its I/O threads, or load a library. */
const leastToStart = 96 * 1024 ** 2;

/** For the start of a process: refuses a limit that Node would crash at, and makes the most of any other. */
export function fitAddressSpace(): void {
  const left = addressSpaceLeft();
  if (left < leastToStart) {
    throw new FirnError(
      "limit-exceeded",
      "there is too little memory to start, as the address space is limited",
      {
        hint: "raise the limit with 'ulimit -v'",
      },
    );
  }
  try {
    // Or else glibc maps 64 MiB more for each thread.
    if (left < ampleAddressSpace) mallopt(M_ARENA_MAX, 1);
  } catch {
    // Other C libraries have neither the habit nor the function.
  }
}
