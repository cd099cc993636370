// Entries of the store's folder that are not valid paths: what failed builds and killed processes left.
import { closeSync, openSync } from "node:fs";
import { errnoOf } from "../../system/errors.ts";
import { tryLockFile } from "../../system/files/locks.ts";

/** Whether Firn or Nix could have made an entry of this name. Anything else is a user's, and is left alone. */
export function isStoreWork(name: string): boolean {
  return /^(?:[\da-df-np-sv-z]{32}-|\.?tmp[-.]|trash$)/.test(name);
}

/** Nix unpacks into `tmp-PID-N`. Recent versions lock the folder meanwhile, and older ones do not. */
export function isWorkInProgress(objects: string, name: string): boolean {
  const [, id] = /^\.?tmp-(?:link-)?(\d+)-[\w-]*$/.exec(name) ?? [];
  return id !== undefined && (isRunning(Number(id)) || isLocked(`${objects}/${name}`));
}

function isRunning(id: number): boolean {
  try {
    return process.kill(id, 0);
  } catch (error) {
    return errnoOf(error) === "EPERM";
  }
}

function isLocked(path: string): boolean {
  let fd: number;
  try {
    fd = openSync(path, "r");
  } catch {
    return false;
  }
  try {
    return !tryLockFile(fd, "exclusive");
  } finally {
    closeSync(fd);
  }
}
