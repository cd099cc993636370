// One store to download from, for the length of a run.
import type { Context } from "../../system/context.ts";
import { type ErrorRecord, FirnError, hasCode, toFirnError } from "../../system/errors.ts";
import type { Activity, Progress } from "../../system/events.ts";
import { isLoopback, showUrl } from "../../system/http/index.ts";
import { BinaryCacheStore } from "../cache/store.ts";
import { openStore } from "../open.ts";
import type { Store } from "../store.ts";
import { booleanParameter, integerParameter, parseStoreUri, type StoreUri } from "../uri.ts";
import { forgetLoss, type Loss, recallLoss, recordLoss } from "./abandoned-caches.ts";

export class Substituter {
  readonly priority: number;
  /** Its paths need no signature. */
  readonly trusted: boolean;
  /** It does not mind being asked about every package of a package set. */
  readonly wantsMassQuery: boolean;
  /** Why it is no longer used. */
  loss?: Loss;
  /** One task stands for all the questions under way. */
  private questions = 0;
  private progress?: Progress;

  private constructor(
    readonly store: Store,
    readonly address: string,
    uri: StoreUri,
    private readonly context: Context,
    private readonly ending: AbortController,
  ) {
    const own = store instanceof BinaryCacheStore ? store.info : undefined;
    this.priority = integerParameter(uri, "priority") ?? own?.priority ?? 0;
    this.trusted = booleanParameter(uri, "trusted") ?? false;
    this.wantsMassQuery = booleanParameter(uri, "want-mass-query") ?? own?.wantMassQuery ?? false;
  }

  /** A loss, after a warning, if the store is of no use to `destination`. Undefined if --offline rules it out. */
  static async open(
    address: string,
    destination: Store,
    context: Context,
  ): Promise<Substituter | Loss | undefined> {
    const ending = new AbortController();
    let store: Store | undefined;
    try {
      const uri = parseStoreUri(address, context.cwd);
      if (context.settings.offline && needsNetwork(uri)) return undefined;
      if (context.settings.refresh) forgetLoss(address, context);
      const loss = recallLoss(address, context);
      if (loss) return loss;
      const env = { ...context.env, NIX_STORE_DIR: destination.directory.path };
      const signal = AbortSignal.any([context.signal, ending.signal]);
      store = await context.events.during(asking(address), () =>
        openStore(address, { ...context, env, signal }),
      );
      if (store instanceof BinaryCacheStore) store.requireInfo();
      if (store.directory.path === destination.directory.path)
        return new Substituter(store, address, uri, context, ending);
      throw new FirnError("invalid-store", `its paths are named after '${store.directory.path}'`);
    } catch (error) {
      await store?.close();
      context.signal.throwIfAborted();
      return recordLoss(address, toFirnError(error), false, context);
    }
  }

  /** Asks the store something. If that fails, there is a warning and no answer, and `onFailure` hears why. */
  async ask<T>(
    question: (store: Store) => Promise<T | undefined> | undefined,
    onFailure?: (error: ErrorRecord) => void,
  ): Promise<T | undefined> {
    if (this.questions++ === 0) this.progress = this.context.events.start(asking(this.address));
    try {
      if (!this.loss) return await question(this.store);
    } catch (error) {
      if (hasCode(error, "invalid-narinfo", "invalid-json")) {
        this.context.events.warn(error.message);
        onFailure?.(error);
      } else {
        this.abandon(error);
      }
    } finally {
      if (--this.questions === 0) this.progress?.stop(!this.loss);
    }
    if (this.loss?.isOutage) onFailure?.(this.loss.error);
    return undefined;
  }

  /** Stops using the store, and ends the requests under way, so that a dead cache is waited for only once. */
  abandon(cause: unknown): void {
    this.context.signal.throwIfAborted();
    const error = toFirnError(cause);
    this.loss ??= recordLoss(this.address, error, true, this.context);
    this.ending.abort(error);
  }
}

function asking(address: string): Activity {
  return { kind: "task", text: `asking the cache '${showUrl(address)}'`, isRoutine: true };
}

function needsNetwork({ scheme, location, parameters }: StoreUri): boolean {
  if (!/^(https?|s3|ssh.*)$/.test(scheme)) return false;
  const host = scheme === "s3" ? (parameters.get("endpoint") ?? "").replace(/^\w+:\/\//, "") : location;
  return !URL.canParse(`http://${host}`) || !isLoopback(new URL(`http://${host}`));
}
