// A source whose hash is known can come from anywhere.
import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { retain } from "./source.ts";

/** Makes the path valid: it may be so already, or `fetch` may make it so. */
export async function obtainKnownPath(
  path: StorePath,
  store: Store,
  _context: Context,
  fetch: () => Promise<unknown>,
): Promise<StorePath> {
  if (!(await retain(store, path))) await fetch();
  return path;
}
