// The caches that have been given up, so that each is waited for once.
import { hashText } from "../../formats/hash.ts";
import type { Context } from "../../system/context.ts";
import type { ErrorRecord, FirnError } from "../../system/errors.ts";
import type { Events } from "../../system/events.ts";
import { HttpError, NetworkError, showUrl } from "../../system/http/index.ts";
import { isOnNetwork } from "../../system/http/on-network.ts";
import { RememberedAnswers } from "../cache/narinfo-cache.ts";

export interface Loss {
  readonly error: ErrorRecord;
  /** The cache may have what it was not asked about, so to build that instead takes --fallback. */
  readonly isOutage: boolean;
}

/** The parts of a run open their own substituters, but share its events. */
const lossesOfRuns = new WeakMap<Events, Map<string, Loss & { readonly time: number }>>();
/** After this long, the cache gets another chance. */
const lossSeconds = 5 * 60;
const timeoutName = "time-out";

/** The loss of a cache earlier in this run, or in a recent one where it timed out. */
export function recallLoss(address: string, context: Context): Loss | undefined {
  const own = lossesOfRuns.get(context.events)?.get(address);
  if (own) return Date.now() - own.time < lossSeconds * 1000 ? own : undefined;
  const text = withAnswers(address, context, (answers) => answers.recall(timeoutName, lossSeconds)?.text);
  if (text === undefined) return undefined;
  const { error, isOutage } = JSON.parse(text) as Loss;
  const message = `it timed out a short while ago (${error.message})`;
  return announce(
    address,
    { isOutage, error: { ...error, message, hint: "--refresh asks it again" } },
    context,
  );
}

/** Warns that the run goes on without a cache. */
export function recordLoss(address: string, error: FirnError, wasOpen: boolean, context: Context): Loss {
  const loss = { error: error.toRecord(), isOutage: isOutage(error, wasOpen) };
  if (error instanceof NetworkError && error.outlook === "timeout")
    withAnswers(address, context, (answers) => answers.remember(timeoutName, JSON.stringify(loss)));
  return announce(address, loss, context);
}

export function forgetLoss(address: string, context: Context): void {
  withAnswers(address, context, (answers) => answers.forget(timeoutName));
}

/**
 * As in Nix, a cache that cannot be opened is only left out: it may be private, or behind a firewall. But one
 * that is there and out of order is likely to be back before a build from source would end.
 */
function isOutage(error: FirnError, wasOpen: boolean): boolean {
  // Without any network, one's own derivations can still be built, and others fail soon for want of sources.
  if (error instanceof NetworkError && error.stage === "route" && !isOnNetwork()) return false;
  if (wasOpen) return true;
  return error instanceof HttpError
    ? error.isTransient
    : error instanceof NetworkError && error.stage === "answer";
}

function announce(address: string, loss: Loss, { events }: Context): Loss {
  events.warn(`going on without the cache '${showUrl(address)}': ${loss.error.message}`, loss.error.hint);
  lossesOfRuns.set(
    events,
    (lossesOfRuns.get(events) ?? new Map()).set(address, { ...loss, time: Date.now() }),
  );
  return loss;
}

/** Only caches on servers time out. One that did may well answer through another proxy. */
function withAnswers<T>(
  address: string,
  context: Context,
  use: (answers: RememberedAnswers) => T,
): T | undefined {
  if (!/^(https?|s3):/i.test(address)) return undefined;
  const proxies = Object.entries(context.env).filter(([name]) => /^(https?|all|no)_proxy$/i.test(name));
  const answers = new RememberedAnswers(hashText("sha256", [address, ...proxies.sort()].join()).hex, context);
  try {
    return use(answers);
  } finally {
    answers.close();
  }
}
