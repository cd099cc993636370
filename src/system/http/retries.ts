// When to try again, and how long to wait first.
import { setTimeout as sleep } from "node:timers/promises";
import type { Context } from "../context.ts";
import type { Events } from "../events.ts";
import { HttpError, NetworkError } from "./failures.ts";
import { isOnNetwork } from "./on-network.ts";

/** When the user was last told of a wait. A cache's outage fails a hundred requests at once. */
const lastNotices = new WeakMap<Events, number>();
const noticeEveryMs = 5000;

/** The attempts at one transfer. */
export class Retries {
  private failures = 0;

  constructor(
    private readonly context: Context,
    private readonly signal: AbortSignal,
    private readonly isWorthWaiting = (): boolean => true,
  ) {}

  /** Repeats `attempt` until it succeeds, or there is to be no other. `isOwn` tells the failures to consider. */
  async run<T>(attempt: () => Promise<T>, isOwn: (error: unknown) => boolean = () => true): Promise<T> {
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        if (!isOwn(error)) throw error;
        await this.pause(error);
      }
    }
  }

  reset(): void {
    this.failures = 0;
  }

  /**
   * Waits until the next attempt is due, or throws the error if there is to be none. A time-out is always
   * worth another attempt if the last one `advanced`.
   */
  async pause(error: unknown, advanced = false): Promise<void> {
    const { settings, events } = this.context;
    const delay = ++this.failures < settings["download-attempts"] ? this.delay(error, advanced) : undefined;
    if (delay === undefined) throw error;
    const text = `${(error as Error).message}; trying again in ${(delay / 1000).toFixed(1)} s`;
    if (delay < 1000 || Date.now() - (lastNotices.get(events) ?? 0) < noticeEveryMs) {
      events.info(text);
    } else {
      lastNotices.set(events, Date.now());
      events.notice(text);
    }
    await sleep(delay, undefined, { signal: this.signal }).catch(() => this.signal.throwIfAborted());
  }

  private delay(error: unknown, advanced: boolean): number | undefined {
    const { settings } = this.context;
    const longest = settings["filetransfer-retry-max-delay"];
    const backOff = (first: number): number =>
      Math.min(first * 2 ** (this.failures - 1) * (1 + Math.random() / 4), longest);
    if (error instanceof NetworkError) {
      const isHopeless =
        error.outlook === "permanent" ||
        (error.outlook === "timeout" && !advanced && !this.isWorthWaiting()) ||
        (error.stage === "route" && !isOnNetwork());
      return isHopeless ? undefined : backOff(settings["filetransfer-retry-delay"]);
    }
    if (!(error instanceof HttpError) || !error.isTransient) return undefined;
    const isBusy = error.status === 429 || error.status === 503;
    const first = settings[isBusy ? "filetransfer-retry-delay-rate-limited" : "filetransfer-retry-delay"];
    const asked = (error.retryAt ?? 0) - Date.now();
    // To come back sooner than asked would be rude, and to wait for hours would look like a hang.
    return asked > longest ? undefined : Math.max(asked, backOff(first));
  }
}
