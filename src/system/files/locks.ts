// Nix's locks are flock(2) locks: the kernel drops them when their process dies.
import { closeSync, constants, fstatSync, openSync, unlinkSync, writeSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Context } from "../context.ts";
import { errnoOf } from "../errors.ts";
import { systemCall } from "../process/libc.ts";

export type LockMode = "shared" | "exclusive";

export interface Lock {
  release(): void;
}

type Waiter = Pick<Context, "events" | "signal">;

const flock = systemCall<[fd: number, operation: number]>("flock", ["int", "int"]);
const operations = { shared: 1, exclusive: 2, nonBlocking: 4, unlock: 8 };
const longestPauseMs = 50;
const quietWaitMs = 1000;

/** Locks an open file if that needs no waiting. */
export function tryLockFile(fd: number, mode: LockMode): boolean {
  try {
    flock(fd, operations[mode] | operations.nonBlocking);
    return true;
  } catch (error) {
    if (errnoOf(error) === "EAGAIN") return false;
    throw error;
  }
}

export function unlockFile(fd: number): void {
  flock(fd, operations.unlock);
}

/** Waits for a lock on an open file. `what` names it if the wait is long. */
export async function lockFile(fd: number, mode: LockMode, what: string, waiter: Waiter): Promise<void> {
  await poll(() => tryLockFile(fd, mode) || undefined, what, waiter);
}

/** Takes Nix's lock on a store path or a profile, `PATH.lock`, if that needs no waiting. */
export function tryLockPath(path: string): Lock | undefined {
  const file = `${path}.lock`;
  for (;;) {
    const fd = openSync(file, constants.O_RDWR | constants.O_CREAT, 0o600);
    if (!tryLockFile(fd, "exclusive")) {
      closeSync(fd);
      return undefined;
    }
    // A lock file that is not empty, or not linked, was deleted by its last holder and excludes nobody.
    const { size, nlink } = fstatSync(fd);
    if (size === 0 && nlink > 0) return { release: () => deleteLock(file, fd) };
    if (nlink > 0) deleteLock(file, fd);
    else closeSync(fd);
  }
}

/** Waits for Nix's lock on a store path or a profile. */
export function lockPath(path: string, waiter: Waiter): Promise<Lock> {
  return poll(() => tryLockPath(path), `'${path}'`, waiter);
}

function deleteLock(file: string, fd: number): void {
  try {
    unlinkSync(file);
    writeSync(fd, "d");
  } catch {
    // A lock file that stays behind does no harm.
  } finally {
    closeSync(fd);
  }
}

/** A blocking flock could not be aborted and would hold one of Node's four I/O threads. */
async function poll<T>(attempt: () => T | undefined, what: string, { events, signal }: Waiter): Promise<T> {
  let waitedMs = 0;
  for (let pauseMs = 1; ; pauseMs = Math.min(pauseMs * 2, longestPauseMs)) {
    const result = attempt();
    if (result !== undefined) return result;
    if (waitedMs < quietWaitMs && waitedMs + pauseMs >= quietWaitMs)
      events.notice(`waiting for the lock on ${what}`);
    waitedMs += pauseMs;
    await sleep(pauseMs, undefined, { signal });
  }
}
