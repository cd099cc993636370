import { readFileSync } from "node:fs";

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
