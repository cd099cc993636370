// Node makes a pipe non-blocking when it first opens it as a standard stream, which closing any socket does. Others
// share that pipe, and would fail to write to it. Only Node's own exit puts it back, so any other way out needs this.
import { fstatSync } from "node:fs";
import { systemCall } from "./libc.ts";

const fcntl = systemCall<[fd: number, command: number, type: "int", value: number]>("fcntl", [
  "int",
  "int",
  "...",
]);
const [getFlags, setFlags] = [3, 4];

const originalFlags = new Map<number, number | undefined>();

/** Has each stream's flags noted just before Node opens it. */
export function watchStandardStreams(): void {
  for (const [fd, name] of ["stdin", "stdout", "stderr"].entries()) {
    const stream = Object.getOwnPropertyDescriptor(process, name)!;
    const get = (): unknown => {
      Object.defineProperty(process, name, stream);
      originalFlags.set(fd, flagsOfPipe(fd));
      return stream.get!.call(process);
    };
    Object.defineProperty(process, name, { ...stream, get });
  }
}

/** Last first, since two streams may be one pipe. */
export function restoreStandardStreams(): void {
  for (const [fd, flags] of [...originalFlags].reverse())
    if (flags !== undefined) fcntl(fd, setFlags, "int", flags);
}

function flagsOfPipe(fd: number): number | undefined {
  try {
    const file = fstatSync(fd);
    return file.isFIFO() || file.isSocket() ? fcntl(fd, getFlags, "int", 0) : undefined;
  } catch {
    // Without the addon there is no other way out either.
    return undefined;
  }
}
