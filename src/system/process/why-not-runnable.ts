// Why the kernel refuses to run a file.
import { closeSync, existsSync, openSync, readdirSync, readSync } from "node:fs";
import { errnoOf, FirnError } from "../errors.ts";
import { notStarted } from "./processes.ts";

/** As much of a file as the kernel looks at, one character for each byte. Empty if it cannot be read. */
function headOf(file: string): string {
  const head = Buffer.alloc(256);
  let fd: number | undefined;
  try {
    fd = openSync(file, "r");
    return head.toString("latin1", 0, readSync(fd, head));
  } catch {
    return "";
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** A shell's test: there is a zero byte in the first line. */
export function isBinary(file: string): boolean {
  return /^[^\n]*\0/.test(headOf(file));
}

/** Explains a failure of exec(2). */
export function notRunnable(file: string, error: unknown): FirnError {
  if (errnoOf(error) === "ENOEXEC") return forAnotherMachine(file);
  if (errnoOf(error) !== "ENOENT" || !existsSync(file)) return notStarted(file, error);
  const [, interpreter, carriageReturn] = /^#![ \t]*(\S+)(\r)?/.exec(headOf(file)) ?? [];
  const [reason, hint] = carriageReturn
    ? ["its first line ends in CRLF", "save it with Unix line ends"]
    : interpreter
      ? [`its interpreter '${interpreter}' does not exist`, "install that, or correct the #! line"]
      : ["the dynamic loader that it needs does not exist", "it was built for another system or C library"];
  return new FirnError("program-not-found", `cannot run '${file}': ${reason}`, { hint });
}

/**
 * Refuses a binary for another processor ahead of time. That is for a file which another program will start,
 * since `execvp` hands whatever the kernel refuses to a shell.
 */
export function checkMachine(file: string): void {
  const processorOf = (head: string): string => head.slice(18, 20);
  const head = headOf(file);
  // A 32-bit binary may run beside 64-bit ones, and an emulator may run any.
  const isForeign =
    head.startsWith("\x7fELF\x02") && processorOf(head) !== processorOf(headOf(process.execPath));
  if (isForeign && !hasEmulators()) throw forAnotherMachine(file);
}

function hasEmulators(): boolean {
  const folder = "/proc/sys/fs/binfmt_misc";
  return existsSync(folder) && readdirSync(folder).some((name) => name !== "register" && name !== "status");
}

function forAnotherMachine(file: string): FirnError {
  return new FirnError("unsupported", `cannot run '${file}': it is not a program for this machine`, {
    hint: "it was built for another processor or operating system",
  });
}
