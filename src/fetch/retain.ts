import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";

/** Whether the store has the path. If so, it keeps it until it is closed. */
export async function retain(store: Store, path: StorePath): Promise<boolean> {
  await store.roots?.addTemporary([path]);
  return (await store.queryPathInfo(path)) !== undefined;
}
