// The system calls that Node lacks, through koffi, which is loaded at the first call.
import { createRequire } from "node:module";
import { constants } from "node:os";
import type Koffi from "koffi";

let library: { koffi: typeof Koffi; libc: ReturnType<typeof Koffi.load> } | undefined;

/** Its addon is the whole of it, but for deprecated names. The scripts that look for that take 6 ms. */
export function loadKoffi(): typeof Koffi {
  const require = createRequire(import.meta.url);
  const { platform, arch } = process;
  try {
    return require(`@koromix/koffi-${platform}-${arch}/${platform}_${arch}/koffi.node`) as typeof Koffi;
  } catch {
    return require("koffi") as typeof Koffi;
  }
}

function load(): NonNullable<typeof library> {
  if (!library) {
    const koffi = loadKoffi();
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
    bound ??= load().libc.func(name, "int", [...parameters]) as (...args: Arguments) => number;
    const result = bound(...args);
    if (result === -1) throw lastError(name);
    return result;
  };
}

/** `systemCall` for one that can take long: it runs on one of libuv's threads. */
export function slowSystemCall<Arguments extends unknown[]>(
  name: string,
  parameters: readonly string[],
): (...args: Arguments) => Promise<number> {
  return (...args) =>
    new Promise((resolve, reject) => {
      const done = (error: unknown, result: number): void =>
        error || result === -1 ? reject(error ?? lastError(name)) : resolve(result);
      load()
        .libc.func(name, "int", [...parameters])
        .async(...args, done);
    });
}

function lastError(syscall: string): Error {
  return systemError(syscall, load().koffi.errno());
}

/** An error as `node:fs` throws it. Node's `getSystemErrorName` would not do: it lacks ENOEXEC, among others. */
export function systemError(syscall: string, errno: number): Error {
  const code =
    Object.entries(constants.errno).find(([, number]) => number === errno)?.[0] ?? `error ${errno}`;
  return Object.assign(new Error(`${syscall} failed with ${code}`), { code, syscall });
}
