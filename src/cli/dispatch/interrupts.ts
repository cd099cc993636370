// Ctrl-C and SIGTERM end every command within a second, whether or not its code looks out for them:
//
// 1. At first the signals keep their default action, which is instant, and as safe for the store as any crash.
// 2. Once there may be something to clean up, a signal aborts the command's AbortSignal instead. Synchronous
//    work meets that at the next `checkpoint`.
// 3. From then on a thread stands by, and ends the process at the deadline if the command has not.
import { createRequire } from "node:module";
import { constants } from "node:os";
import type * as Threads from "node:worker_threads";
import { setCheckpoint } from "../../system/interrupt-check.ts";
import type { FirnEvent } from "../../system/events.ts";
import { workerPath } from "../../system/installation.ts";
import { addressSpaceLeft } from "../../system/process/address-space.ts";
import { watchSignals } from "../../system/process/signal-watch.ts";
import { deadlineMs, type DeadlineSetup, Flag } from "./interrupt-deadline.ts";
import { inherited } from "./inherited.ts";

const isUnderNohup = inherited.ignoredSignals.includes("SIGHUP");
const signals: readonly NodeJS.Signals[] = [
  "SIGINT",
  "SIGTERM",
  ...(isUnderNohup ? [] : ["SIGHUP" as const]),
];

/** A command that is over sooner does not pay for the thread, which takes 40 ms of processor time to start. */
const quickMs = 250;
/** Where less is left, the command needs it more than the thread does. */
const addressSpaceNeeded = 2 * 1024 ** 3;

export class Interrupts {
  private readonly controller = new AbortController();
  readonly signal = this.controller.signal;
  private readonly started = process.uptime();
  private isListening = false;
  private deadline: DeadlineSetup | undefined;
  private onControlC: (() => void) | undefined;

  /** `giveUp` reports the interrupt and exits. It is called just before the deadline, if the event loop still turns. */
  constructor(private readonly giveUp: () => void) {
    if (isUnderNohup) process.on("SIGHUP", () => {});
    setTimeout(() => this.listen(), quickMs).unref();
    setCheckpoint(() => this.check());
    // For a container's first process, a signal has no default action.
    if (process.pid === 1) this.listen();
  }

  /** A download, a build or a copy has something to clean up from its start. An evaluation has not. */
  notice(event: FirnEvent): void {
    if (event.type === "start" && event.activity.kind !== "evaluate") this.listen();
  }

  /** Gives Ctrl-C to a command that outlives it, as the repl does. */
  redirectControlC(handler: (() => void) | undefined): void {
    this.listen();
    this.onControlC = handler;
    if (this.deadline) Atomics.store(this.deadline.flags, Flag.outlivesControlC, handler ? 1 : 0);
  }

  /** Throws if a signal has come, be it during synchronous work that has only just ended. */
  async throwIfInterrupted(): Promise<void> {
    if (!this.deadline) return;
    // Only between two turns of the event loop is Node sure to have looked for signals.
    await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
    this.signal.throwIfAborted();
  }

  private listen(): void {
    if (this.isListening) return;
    this.isListening = true;
    // Without the thread, only the default action is sure to stop the command.
    if (addressSpaceLeft() < addressSpaceNeeded) return;
    // In this order, no signal comes that the thread does not see.
    const watch = watchSignals(signals.map((name) => constants.signals[name]));
    for (const name of signals) process.on(name, () => this.receive(name));
    this.deadline = { watch, flags: new Int32Array(new SharedArrayBuffer(8)) };
    startDeadlineThread(this.deadline);
  }

  private receive(name: NodeJS.Signals): void {
    if (name === "SIGINT" && this.onControlC) this.onControlC();
    else this.abort();
  }

  private check(): void {
    if (!this.isListening && process.uptime() - this.started > quickMs / 1000) this.listen();
    if (this.deadline && Atomics.load(this.deadline.flags, Flag.interrupted)) this.abort();
    this.signal.throwIfAborted();
  }

  private abort(): void {
    if (this.signal.aborted) return;
    setTimeout(this.giveUp, deadlineMs - 150);
    this.controller.abort();
  }
}

function startDeadlineThread(setup: DeadlineSetup): void {
  const { Worker } = createRequire(import.meta.filename)("node:worker_threads") as typeof Threads;
  new Worker(workerPath("deadline"), {
    workerData: setup,
    execArgv: [],
    resourceLimits: { codeRangeSizeMb: 4 },
  })
    // At the limit on a user's threads, the command can still go on.
    .on("error", () => {})
    .unref();
}
