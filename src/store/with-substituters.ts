import type { Context } from "../system/context.ts";
import type { Store } from "./store.ts";
import type { Substituters } from "./substitution/substituters.ts";

/** Opens the configured caches for one piece of work. Their code is large, so it is loaded only now. */
export async function withSubstituters<T>(
  store: Store,
  context: Context,
  use: (substituters: Substituters) => Promise<T>,
): Promise<T> {
  const { Substituters } = await import("./substitution/substituters.ts");
  const substituters = new Substituters(store, context);
  try {
    return await use(substituters);
  } finally {
    await substituters.close();
  }
}
