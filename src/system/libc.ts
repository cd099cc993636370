// The system calls that Node lacks, through koffi, which is loaded at the first call.
import { createRequire } from "node:module";
import { getSystemErrorName } from "node:util";
import type Koffi from "koffi";

let library: { koffi: typeof Koffi; libc: ReturnType<typeof Koffi.load> } | undefined;

function load(): NonNullable<typeof library> {
  if (!library) {
    const koffi = createRequire(import.meta.url)("koffi") as typeof Koffi;
    library = { koffi, libc: koffi.load(null) };
  }
  return library;
}

/** Binds a C function that returns -1 on failure. The result throws as `node:fs` does. */
export function systemCall<Arguments extends unknown[]>(
  name: string,
  parameters: readonly string[],
): (...args: Arguments) => number {
  let bound: ((...args: Arguments) => number) | undefined;
  return (...args) => {
    const { koffi, libc } = load();
    bound ??= libc.func(name, "int", [...parameters]) as (...args: Arguments) => number;
    const result = bound(...args);
    if (result !== -1) return result;
    const code = getSystemErrorName(-koffi.errno());
    throw Object.assign(new Error(`${name} failed with ${code}`), { code, syscall: name });
  };
}
