// Ends the process soon after a signal, even if the main thread is in a loop or a system call and never hears it.
import { constants } from "node:os";
import { workerData } from "node:worker_threads";
import { takeSignals } from "../../system/process/signal-watch.ts";
import { deadlineMs, type DeadlineSetup, exitInterrupted, Flag } from "./interrupt-deadline.ts";

const pollMs = 50;
const { watch, flags } = workerData as DeadlineSetup;

const isFatal = (signal: number): boolean =>
  signal !== constants.signals.SIGINT || Atomics.load(flags, Flag.outlivesControlC) === 0;

const poll = setInterval(() => {
  if (!takeSignals(watch).some(isFatal)) return;
  clearInterval(poll);
  Atomics.store(flags, Flag.interrupted, 1);
  setTimeout(exitInterrupted, deadlineMs - pollMs);
}, pollMs);
