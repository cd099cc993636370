import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { realise } from "./realise.ts";

/** Downloads or builds again whatever is damaged in the paths' closure. */
export async function repairPaths(
  store: Store,
  paths: readonly StorePath[],
  context: Context,
): Promise<void> {
  await realise(
    store,
    paths.map((path) => ({ kind: "opaque", path })),
    context,
    { mode: "repair" },
  );
}
