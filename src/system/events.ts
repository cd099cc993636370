import type { ErrorRecord, SourcePosition } from "./errors.ts";

/** `notice` is shown by default, `info` with `-v`, and `debug` with `--debug`. */
export type Level = "warning" | "notice" | "info" | "debug";

/** Work that takes time. Store paths are given in full. */
export type Activity =
  | { readonly kind: "evaluate"; readonly subject: string }
  | { readonly kind: "download"; readonly url: string }
  | { readonly kind: "substitute"; readonly path: string; readonly from: string }
  | { readonly kind: "copy"; readonly path: string; readonly from: string; readonly to: string }
  /** An installation only links what is downloaded already. */
  | {
      readonly kind: "build";
      readonly derivation: string;
      readonly machine?: string;
      readonly isInstallation?: true;
    }
  /**
   * Anything else, in words such as "indexing nixpkgs". Its progress counts items, not bytes.
   * With `mayAsk`, git or ssh may put a question on the terminal, until the first progress.
   * One that `isRoutine` gets no line of its own, unless -v is given.
   */
  | { readonly kind: "task"; readonly text: string; readonly mayAsk?: boolean; readonly isRoutine?: boolean };

export interface PlanSummary {
  readonly build: readonly string[];
  /** Those of `build` that are installations. */
  readonly install?: readonly string[];
  readonly substitute: readonly string[];
  readonly unknown: readonly string[];
  readonly downloadSize: number;
  readonly narSize: number;
}

export type FirnEvent =
  | {
      readonly type: "message";
      readonly level: Level;
      readonly text: string;
      readonly hint?: string;
      readonly position?: SourcePosition;
    }
  /** A failure that the work goes on after, as with `--keep-going`. */
  | { readonly type: "error"; readonly error: ErrorRecord }
  /** Output of `builtins.trace`. */
  | { readonly type: "trace"; readonly text: string }
  | ({ readonly type: "plan" } & PlanSummary)
  | { readonly type: "start"; readonly id: number; readonly activity: Activity }
  | { readonly type: "progress"; readonly id: number; readonly done: number; readonly total?: number }
  | { readonly type: "phase"; readonly id: number; readonly phase: string }
  | { readonly type: "log"; readonly id: number; readonly line: string }
  | { readonly type: "stop"; readonly id: number; readonly ok: boolean };

/** Reports on one running activity. */
export interface Progress {
  advance(done: number, total?: number): void;
  phase(phase: string): void;
  log(line: string): void;
  stop(ok: boolean): void;
}

/** How the layers below the command line say what happens. */
export class Events {
  private readonly warned = new Set<string>();

  constructor(
    readonly emit: (event: FirnEvent) => void = () => {},
    private readonly ids = { last: 0 },
  ) {}

  /** Passes on only the events that `keep` accepts. */
  filtered(keep: (event: FirnEvent) => boolean): Events {
    return new Events((event) => void (keep(event) && this.emit(event)), this.ids);
  }

  /** The same warning is given once. */
  warn(text: string, hint?: string): void {
    if (this.warned.has(text)) return;
    this.warned.add(text);
    this.emit({ type: "message", level: "warning", text, hint });
  }

  notice(text: string, hint?: string): void {
    this.emit({ type: "message", level: "notice", text, hint });
  }

  info(text: string): void {
    this.emit({ type: "message", level: "info", text });
  }

  debug(text: string): void {
    this.emit({ type: "message", level: "debug", text });
  }

  start(activity: Activity): Progress {
    const id = ++this.ids.last;
    this.emit({ type: "start", id, activity });
    return {
      advance: (done, total) => this.emit({ type: "progress", id, done, total }),
      phase: (phase) => this.emit({ type: "phase", id, phase }),
      log: (line) => this.emit({ type: "log", id, line }),
      stop: (ok) => this.emit({ type: "stop", id, ok }),
    };
  }

  /** Runs `work` as an activity, which stops when the work does. */
  async during<T>(activity: Activity, work: (progress: Progress) => Promise<T>): Promise<T> {
    const progress = this.start(activity);
    let ok = false;
    try {
      const result = await work(progress);
      ok = true;
      return result;
    } finally {
      progress.stop(ok);
    }
  }
}
