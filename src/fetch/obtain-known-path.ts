// A source whose hash is known can come from anywhere.
import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";
import { withSubstituters } from "../store/with-substituters.ts";
import type { Context } from "../system/context.ts";
import { isFailure } from "../system/errors.ts";
import { retain } from "./retain.ts";

/**
 * Makes the path valid: it may be so already, `fetch` may make it so, or else a binary cache may have it.
 * The caches come last, so that a source on this machine costs no request.
 */
export async function obtainKnownPath(
  path: StorePath,
  store: Store,
  context: Context,
  fetch: () => Promise<unknown>,
): Promise<StorePath> {
  if (await retain(store, path)) return path;
  try {
    await fetch();
  } catch (error) {
    if (!isFailure(error)) throw error;
    const failures = await withSubstituters(store, context, (substituters) => substituters.fetch([path]));
    if (failures.size > 0) throw error;
  }
  return path;
}
