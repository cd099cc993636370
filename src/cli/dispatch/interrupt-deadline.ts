// What the main thread and the thread that keeps the deadline both know.
import { exitAtOnce } from "../../system/process/exit.ts";
import type { SignalWatch } from "../../system/process/signal-watch.ts";

export const interruptedStatus = 130;

/** The time after a signal at which the process ends, whatever it is doing. */
export const deadlineMs = 900;

export interface DeadlineSetup {
  readonly watch: SignalWatch;
  readonly flags: Int32Array;
}

/** Places in `flags`. */
export const Flag = { interrupted: 0, outlivesControlC: 1 } as const;

export const exitInterrupted = (): void => exitAtOnce(interruptedStatus);
