// The supervisor's children. Each leads a process group, so that it can be ended with all that it started.
import { readdirSync } from "node:fs";
import { systemCall } from "../../system/process/libc.ts";
import {
  type Command,
  type Exit,
  hideFromChildren,
  reap,
  startProcess,
} from "../../system/process/posix-spawn.ts";
import { errnoOf } from "../../system/errors.ts";
import { descendantsOf, signalIfRunning } from "../../system/process/descendants.ts";
import { prctl } from "../sandbox/system-calls.ts";

const setrlimit = systemCall<[number, BigUint64Array]>("setrlimit", ["int", "void *"]);
const getrlimit = systemCall<[number, BigUint64Array]>("getrlimit", ["int", "void *"]);
const RLIMIT_CORE = 4;
const PR_SET_CHILD_SUBREAPER = 36;

/** Keeps from children the files that this process has inherited, such as those of the user's shell. */
export function hideOpenFiles(): void {
  for (const fd of readdirSync("/dev/fd")) {
    try {
      hideFromChildren(Number(fd));
    } catch {
      // It was the listing's own.
    }
  }
}

export function disableCoreDumps(): void {
  const limits = new BigUint64Array(2);
  getrlimit(RLIMIT_CORE, limits);
  setrlimit(RLIMIT_CORE, limits.fill(0n, 0, 1));
}

export interface Child {
  readonly pid: number;
  readonly exited: Promise<Exit>;
  /** Kills its whole process group. */
  kill(): void;
}

const running = new Map<number, (exit: Exit) => void>();

/** Starts a program in the current folder, with `output` as its standard output and error. */
export function spawn(command: Command, input: number, output: number): Child {
  const pid = startProcess(command, [input, output, output], { leadsGroup: true });
  return {
    pid,
    exited: new Promise((resolve) => running.set(pid, resolve)),
    kill: () => signalIfRunning(-pid, "SIGKILL"),
  };
}

/** Makes this process the parent of each daemon that a child leaves behind, where the kernel can. */
export function adoptOrphans(): void {
  if (process.platform === "linux") prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
}

/** Ends all processes below this one. None of them may be a `Child`. */
export function killOrphans(): void {
  while (hasChildren()) {
    // One that is another user's, as under sudo, cannot be ended.
    const killed = descendantsOf(process.pid).filter((pid) => signalIfRunning(pid, "SIGKILL"));
    if (killed.length === 0) return;
  }
}

/** Reaps those that have ended. */
function hasChildren(): boolean {
  try {
    while (reap(-1) !== undefined);
    return true;
  } catch (error) {
    if (errnoOf(error) === "ECHILD") return false;
    throw error;
  }
}

process.on("SIGCHLD", () => {
  for (const [pid, resolve] of running) {
    const exit = reap(pid);
    if (exit === undefined) continue;
    running.delete(pid);
    resolve(exit);
  }
});
