// The system calls that Node lacks, through koffi, which is loaded at the first call.
import { constants } from "node:os";
import type Koffi from "koffi";
import { FirnError } from "../errors.ts";

let library: { koffi: typeof Koffi; libc: ReturnType<typeof Koffi.load> } | undefined;

/** Its JavaScript is bundled, which saves 4 ms. package.json names the packages with its addons, at its own version. */
export function loadKoffi(): typeof Koffi {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- An import could not be both late and synchronous.
    return require("koffi") as typeof Koffi;
  } catch (cause) {
    throw new FirnError(
      "unsupported",
      `Firn's addon for ${process.platform} on ${process.arch} does not load`,
      {
        hint: "install Firn again with its optional dependencies, as with 'npm install --include=optional'",
        cause,
      },
    );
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
