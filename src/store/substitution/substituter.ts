// One store to download from, for the length of a run.
import type { Context } from "../../system/context.ts";
import { FirnError, hasCode, toFirnError } from "../../system/errors.ts";
import type { Events } from "../../system/events.ts";
import { isLoopback, showUrl } from "../../system/http/index.ts";
import { BinaryCacheStore } from "../cache/store.ts";
import { openStore } from "../open.ts";
import type { Store } from "../store.ts";
import { booleanParameter, integerParameter, parseStoreUri, type StoreUri } from "../uri.ts";

/** When each cache was given up. The parts of a run open their own substituters, but share its events. */
const losses = new WeakMap<Events, Map<string, number>>();
/** After this long, a program that keeps running gives the cache another chance. */
const lossLife = 15 * 60_000;

export class Substituter {
  readonly priority: number;
  /** Its paths need no signature. */
  readonly trusted: boolean;
  /** It does not mind being asked about every package of a package set. */
  readonly wantsMassQuery: boolean;

  private constructor(
    readonly store: Store,
    private readonly address: string,
    uri: StoreUri,
    private readonly context: Context,
    private readonly ending: AbortController,
  ) {
    const own = store instanceof BinaryCacheStore ? store.info : undefined;
    this.priority = integerParameter(uri, "priority") ?? own?.priority ?? 0;
    this.trusted = booleanParameter(uri, "trusted") ?? false;
    this.wantsMassQuery = booleanParameter(uri, "want-mass-query") ?? own?.wantMassQuery ?? false;
  }

  /** Undefined, after a warning, if the store is of no use to `destination`. */
  static async open(address: string, destination: Store, context: Context): Promise<Substituter | undefined> {
    if (Date.now() - (losses.get(context.events)?.get(address) ?? 0) < lossLife) return undefined;
    const ending = new AbortController();
    let store: Store | undefined;
    try {
      const uri = parseStoreUri(address, context.cwd);
      if (context.settings.offline && needsNetwork(uri)) return undefined;
      const env = { ...context.env, NIX_STORE_DIR: destination.directory.path };
      const signal = AbortSignal.any([context.signal, ending.signal]);
      store = await openStore(address, { ...context, env, signal });
      if (store instanceof BinaryCacheStore) store.requireInfo();
      if (store.directory.path === destination.directory.path)
        return new Substituter(store, address, uri, context, ending);
      throw new FirnError("invalid-store", `its paths are named after '${store.directory.path}'`);
    } catch (error) {
      await store?.close();
      giveUp(address, error, context);
      return undefined;
    }
  }

  get isUsable(): boolean {
    return !this.ending.signal.aborted;
  }

  /** Asks the store something. If that fails, there is a warning and no answer. */
  async ask<T>(question: (store: Store) => Promise<T | undefined> | undefined): Promise<T | undefined> {
    try {
      return this.isUsable ? await question(this.store) : undefined;
    } catch (error) {
      if (hasCode(error, "invalid-narinfo", "invalid-json")) this.context.events.warn(error.message);
      else this.abandon(error);
      return undefined;
    }
  }

  /** Stops using the store, and ends the requests under way, so that a dead cache is waited for only once. */
  abandon(error: unknown): void {
    this.context.signal.throwIfAborted();
    if (!this.isUsable) return;
    giveUp(this.address, error, this.context);
    this.ending.abort(toFirnError(error));
  }
}

function giveUp(address: string, error: unknown, context: Context): void {
  context.signal.throwIfAborted();
  const { message, hint } = toFirnError(error);
  context.events.warn(`going on without the cache '${showUrl(address)}': ${message}`, hint);
  losses.set(context.events, (losses.get(context.events) ?? new Map()).set(address, Date.now()));
}

function needsNetwork({ scheme, location, parameters }: StoreUri): boolean {
  if (!/^(https?|s3|ssh.*)$/.test(scheme)) return false;
  const host = scheme === "s3" ? (parameters.get("endpoint") ?? "").replace(/^\w+:\/\//, "") : location;
  return !URL.canParse(`http://${host}`) || !isLoopback(new URL(`http://${host}`));
}
