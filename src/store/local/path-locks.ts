import type { Context } from "../../system/context.ts";
import { type Lock, lockPath, tryLockPath } from "../../system/files/locks.ts";

/** Takes the locks of all the paths. It holds none while it waits for one, so it cannot deadlock. */
export async function lockPaths(paths: readonly string[], context: Context): Promise<Lock> {
  const held = new Map<string, Lock>();
  const release = (): void => {
    for (const lock of held.values()) lock.release();
    held.clear();
  };
  const isBusy = (path: string): boolean => {
    const lock = held.get(path) ?? tryLockPath(path);
    if (lock) held.set(path, lock);
    return !lock;
  };
  try {
    for (let busy; (busy = paths.find(isBusy));) {
      release();
      held.set(busy, await lockPath(busy, context));
    }
  } catch (error) {
    release();
    throw error;
  }
  return { release };
}
