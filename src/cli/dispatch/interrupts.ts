const signals = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
export const interruptedStatus = 130;

/** Turns the first signal into an abort, so that the work can clean up. A second one ends the process. */
export class Interrupts {
  private readonly controller = new AbortController();
  readonly signal = this.controller.signal;
  private onControlC: (() => void) | undefined;

  constructor() {
    for (const name of signals) process.on(name, () => this.receive(name));
  }

  /** Gives Ctrl-C to a command that outlives it, as the repl does. */
  redirectControlC(handler: (() => void) | undefined): void {
    this.onControlC = handler;
  }

  private receive(name: (typeof signals)[number]): void {
    if (name === "SIGINT" && this.onControlC) this.onControlC();
    else if (this.signal.aborted) process.exit(interruptedStatus);
    else this.controller.abort();
  }
}

/** No handler can run while `work` blocks, so a signal meanwhile ends the process. */
export function withDefaultSignals<T>(work: () => T): T {
  const handlers = signals.flatMap((name) => process.listeners(name).map((handler) => ({ name, handler })));
  for (const { name, handler } of handlers) process.off(name, handler);
  try {
    return work();
  } finally {
    for (const { name, handler } of handlers) process.on(name, handler);
  }
}
