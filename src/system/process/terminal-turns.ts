// git and ssh ask for passwords, and about unknown hosts, on the terminal itself.
import { closeSync, openSync } from "node:fs";
import { Limiter } from "../concurrency.ts";
import type { Context } from "../context.ts";
import type { Progress } from "../events.ts";

/** A process has one terminal, where two questions at once would be garbled. */
const turns = new Limiter(1);

/**
 * Runs work that may ask on the terminal, as a task. The terminal is its alone, with no spinner, until it
 * first reports progress or ends.
 */
export async function withTerminal<T>(
  text: string,
  { events }: Context,
  work: (advance: Progress["advance"]) => Promise<T>,
): Promise<T> {
  const endTurn = hasTerminal() ? await takeTurn() : undefined;
  try {
    return await events.during({ kind: "task", text, mayAsk: true }, (progress) =>
      work((done, total) => {
        progress.advance(done, total);
        endTurn?.();
      }),
    );
  } finally {
    endTurn?.();
  }
}

/** Gives the function that ends the turn. */
function takeTurn(): Promise<() => void> {
  return new Promise((begin) => void turns.run(() => new Promise<void>((end) => begin(end))));
}

/** They find it wherever the standard streams lead. */
function hasTerminal(): boolean {
  try {
    closeSync(openSync("/dev/tty", "r"));
    return true;
  } catch {
    return false;
  }
}
