import { constants } from "node:os";
import { systemCall } from "./libc.ts";

/** What a program inherits besides its arguments, variables and descriptors, and Node changes. */
export interface Attributes {
  readonly ignoredSignals: readonly NodeJS.Signals[];
  /** The soft limit, where it is known. */
  readonly openFileLimit?: number;
}

const signal = systemCall<[number, number]>("signal", ["int", "intptr_t"]);
const getrlimit = systemCall<[number, BigUint64Array]>("getrlimit", ["int", "void *"]);
const setrlimit = systemCall<[number, BigUint64Array]>("setrlimit", ["int", "void *"]);
const [defaultAction, ignoreAction] = [0, 1];
const openFiles = process.platform === "linux" ? 7 : 8;

/** Gives this process the attributes, for the program that is about to replace it. */
export function restoreAttributes({ ignoredSignals, openFileLimit }: Attributes): void {
  // Node ignores these two, and an ignored signal would stay so.
  for (const name of ["SIGPIPE", "SIGXFSZ"] as const) signal(constants.signals[name], defaultAction);
  for (const name of ignoredSignals) signal(constants.signals[name], ignoreAction);
  if (openFileLimit === undefined) return;
  const softAndHard = new BigUint64Array(2);
  getrlimit(openFiles, softAndHard);
  setrlimit(openFiles, softAndHard.fill(BigInt(openFileLimit), 0, 1));
}
