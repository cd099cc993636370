// A request is resolved once: its lock is used for as long as the package is in the store.
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { hasCode } from "../../system/errors.ts";
import type { Json } from "../../system/text/json.ts";
import { mainSpecOf, type NpmLock, parseNpmLock } from "../lock-format.ts";
import { RequestCache } from "../remembered-paths.ts";
import { isInStore } from "../tree/add-to-store.ts";
import { newestLayout } from "../tree/recipe.ts";

export class LockCache {
  private readonly cache: RequestCache;

  constructor(
    private readonly store: Store,
    private readonly context: Context,
  ) {
    this.cache = new RequestCache(store, context);
  }

  /** The cached lock of a request, or else what `resolve` gives. */
  async lockFor(request: Json, resolve: () => Promise<NpmLock>): Promise<NpmLock> {
    const { store, context } = this;
    const { offline, refresh, system } = context.settings;
    const cached = refresh && !offline ? undefined : this.read(request);
    if (cached && (offline || (await isInStore(mainSpecOf(cached, system), store, context)))) return cached;
    const lock = await resolve();
    this.write(request, lock);
    return lock;
  }

  write(request: Json, lock: NpmLock): void {
    this.cache.write({ layout: newestLayout, request }, lock);
  }

  private read(request: Json): NpmLock | undefined {
    try {
      return parseNpmLock(this.cache.read({ layout: newestLayout, request }), "a cached request");
    } catch (error) {
      if (hasCode(error, "invalid-lock-file")) return undefined;
      throw error;
    }
  }
}
