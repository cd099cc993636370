import { hashStream, sameHash } from "../formats/hash.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";
import { isFailure } from "../system/errors.ts";

/** Whether a path is valid, and its files are still those that were registered. */
export async function isIntact(store: Store, path: StorePath): Promise<boolean> {
  const info = await store.queryPathInfo(path);
  if (!info) return false;
  try {
    return sameHash((await hashStream(info.narHash.algorithm, store.readNar(path))).hash, info.narHash);
  } catch (error) {
    if (isFailure(error)) return false;
    throw error;
  }
}
