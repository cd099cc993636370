import type { ErrorRecord } from "../../../system/errors.ts";
import type { FirnEvent, Level } from "../../../system/events.ts";

/** Draws events on standard error. */
export interface Reporter {
  handle(event: FirnEvent): void;
  /** Runs `write` with the live display out of its way. */
  aside(write: () => void): void;
  /** Reports the error that ended the command. */
  fail(error: ErrorRecord): void;
  /** Takes the live display down, and sums up the work. */
  finish(): void;
}

export interface ReporterOptions {
  /** 0 by default; each `-v` adds one and each `--quiet` takes one away. */
  readonly verbosity: number;
  readonly buildLogs: boolean;
  /** Leaves the package's name off the lines of a log, for scripts that read those of the classic commands. */
  readonly bareLogs?: boolean;
  /** Asked at each error, since the settings are read after the reporter is made. */
  readonly showTrace: () => boolean;
}

const thresholds: Readonly<Record<Level, number>> = { warning: -1, notice: 0, info: 1, debug: 2 };

export function isShown(level: Level, { verbosity }: ReporterOptions): boolean {
  return verbosity >= thresholds[level];
}
