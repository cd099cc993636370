import type { PathInfo } from "../../formats/path-info.ts";
import type { Context } from "../../system/context.ts";
import { pauseWhenBusy } from "../../system/pause.ts";
import { requireCapability, type Store } from "../store.ts";

/** Visits each valid path, which is kept from the collector from then on. */
export async function forEachPath(
  store: Store,
  text: string,
  context: Context,
  visit: (info: PathInfo) => Promise<void>,
): Promise<void> {
  const paths = await requireCapability(store, "index").allPaths();
  const pause = pauseWhenBusy(context.signal);
  await context.events.during({ kind: "task", text }, async (progress) => {
    for (const [index, path] of paths.entries()) {
      await store.roots?.addTemporary([path]);
      const info = await store.queryPathInfo(path);
      if (info) await visit(info);
      progress.advance(index + 1, paths.length);
      await pause();
    }
  });
}
