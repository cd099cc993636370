// V8's flags, as they suit an evaluation. They are the whole process's, so only the command line has them changed.
import { setFlagsFromString } from "node:v8";
import type { Question, WalkRequest } from "../questions.ts";

type Change = readonly [set: string, usual: string];

/**
 * The machine's functions call each other in so many ways that V8 spends more on inlining them than it wins. A
 * smaller budget saves 17% of the CPU time for one package, and 14% for 2,300.
 */
const lessInlining: Change = [
  "--max-inlined-bytecode-size-cumulative=120",
  "--max-inlined-bytecode-size-cumulative=920",
];

/** Where each core has an evaluator, no other thread is free to help. This saves 8% of a search's CPU time. */
const collectAlone: Change = ["--no-parallel-scavenge", "--parallel-scavenge"];

/** The flags are put back because V8 refuses its code caches under any others. */
export function withFlagsFor<T>({ name, parameters }: Question, work: () => T): T {
  const isShared = name === "walk" && ((parameters as WalkRequest).shard?.count ?? 1) > 1;
  const changes = isShared ? [lessInlining, collectAlone] : [lessInlining];
  for (const [set] of changes) setFlagsFromString(set);
  try {
    return work();
  } finally {
    for (const [, usual] of changes) setFlagsFromString(usual);
  }
}
