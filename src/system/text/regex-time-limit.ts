// JavaScript's regular expressions backtrack, so one that a user wrote can take for ever on an ordinary text.
import { runInNewContext } from "node:vm";
import { FirnError } from "../errors.ts";
import { listOf } from "./suggestions.ts";

/** Runs `work`, which tries a user's patterns on `count` items, unless it takes far longer than sound ones would. */
export function withinPatternLimit<T>(patterns: readonly string[], count: number, work: () => T): T {
  // The limit takes a few milliseconds to set up, and only a repeat or a choice can backtrack.
  const suspects = patterns.filter((pattern) => /[*+?{|]/.test(pattern));
  if (suspects.length === 0) return work();
  const timeout = 3000 + Math.round(count / 10);
  try {
    return runInNewContext("work()", { work }, { timeout }) as T;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    throw new FirnError(
      "limit-exceeded",
      `matching ${listOf(suspects)} has not finished after ${Math.round(timeout / 1000)} seconds`,
      { hint: "avoid a repeat inside a repeat: write '[\\w ]*' for '(\\w+ ?)*'" },
    );
  }
}
