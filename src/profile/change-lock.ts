// One command at a time changes a profile or a project.
import { dirname } from "node:path";
import type { Context } from "../system/context.ts";
import { toFirnError } from "../system/errors.ts";
import { type Lock, lockPath } from "../system/files/locks.ts";
import { makeFolder, type SharingOptions } from "../system/files/make-folder.ts";

export interface ChangeLockOptions extends SharingOptions {
  /** What is changed, for the error if it cannot be locked. */
  readonly subject: string;
  readonly dryRun?: boolean;
}

/** Runs `work` under the lock that Nix takes on `path`. A dry run takes none, so that it writes nothing. */
export async function withChangeLock<T>(
  path: string,
  context: Context,
  { subject, dryRun, shared }: ChangeLockOptions,
  work: () => T | Promise<T>,
): Promise<T> {
  if (dryRun) return work();
  let lock: Lock;
  try {
    makeFolder(dirname(path), { shared });
    lock = await lockPath(path, context);
  } catch (error) {
    throw toFirnError(error, `change ${subject}`);
  }
  try {
    return await work();
  } finally {
    lock.release();
  }
}
