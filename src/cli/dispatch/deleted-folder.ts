// Node cannot start a thread in a folder that has been deleted. So Firn steps out of one, and back for the user's program.
import { openSync } from "node:fs";
import { systemCall } from "../../system/process/libc.ts";

const fchdir = systemCall<[fd: number]>("fchdir", ["int"]);

let deleted: number | undefined;

export function leaveDeletedFolder(): void {
  try {
    process.cwd();
  } catch {
    deleted = openSync(".", "r");
    process.chdir("/");
  }
}

export function returnToDeletedFolder(): void {
  if (deleted !== undefined) fchdir(deleted);
}
