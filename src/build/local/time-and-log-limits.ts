import type { Context } from "../../system/context.ts";
import type { ErrorCode } from "../../system/error-codes.ts";
import { countOf } from "../../system/text/sizes.ts";

export interface PassedLimit {
  readonly code: ErrorCode;
  readonly reason: string;
  readonly hint: string;
}

/** Node's timers overflow beyond this, which is 24 days. */
const longestDelayMs = 2 ** 31 - 1;

/** Aborts `signal` when a build runs too long, is silent too long or says too much, or the run is stopped. */
export class Watchdog {
  /** Which limit was passed. */
  passedLimit: PassedLimit | undefined;
  private readonly controller = new AbortController();
  readonly signal = this.controller.signal;
  private readonly deadline: NodeJS.Timeout | undefined;
  private readonly silence: NodeJS.Timeout | undefined;
  private logSize = 0;
  private readonly abort = (): void => this.controller.abort();

  constructor(private readonly context: Context) {
    this.deadline = this.startTimer("timeout", "");
    this.silence = this.startTimer("max-silent-time", " of silence");
    if (context.signal.aborted) this.abort();
    context.signal.addEventListener("abort", this.abort);
  }

  /** Notes some output, and says whether it is within the limit. */
  admit(length: number): boolean {
    this.silence?.refresh();
    this.logSize += length;
    const limit = this.context.settings["max-build-log-size"];
    if (limit === 0 || this.logSize <= limit) return true;
    this.stopAt({
      code: "limit-exceeded",
      reason: `it was killed after writing more than ${limit} bytes of log output`,
      hint: "allow more with --max-build-log-size",
    });
    return false;
  }

  stop(): void {
    clearTimeout(this.deadline);
    clearTimeout(this.silence);
    this.context.signal.removeEventListener("abort", this.abort);
  }

  private startTimer(setting: "timeout" | "max-silent-time", suffix: string): NodeJS.Timeout | undefined {
    const seconds = this.context.settings[setting];
    if (seconds === 0) return undefined;
    const reason = `it timed out after ${countOf(seconds, "second")}${suffix}`;
    const passedLimit = { code: "build-timeout", reason, hint: `allow more time with --${setting}` } as const;
    return setTimeout(() => this.stopAt(passedLimit), Math.min(seconds * 1000, longestDelayMs));
  }

  private stopAt(passedLimit: PassedLimit): void {
    this.passedLimit ??= passedLimit;
    this.abort();
  }
}
