// Keeps an evaluation from running away: counts its depth, and notices an interrupt.
import { EvalError } from "./errors.ts";

export class CallStack {
  depth = 0;

  constructor(
    readonly limit: number,
    /** Any thread stops the evaluation by storing a non-zero first element, and clears it afterwards. */
    private readonly interrupt: Int32Array,
  ) {}

  /** Goes one level deeper. The caller decrements `depth` however it leaves. */
  enter(): void {
    if (this.depth > this.limit || this.interrupt[0] !== 0) throw this.refusal();
    this.depth++;
  }

  /** Runs one level of a walk over a value, which may be endless as a call chain may. */
  nested<T>(walk: () => T): T {
    this.enter();
    try {
      return walk();
    } finally {
      this.depth--;
    }
  }

  private refusal(): EvalError {
    if (this.interrupt[0] !== 0) return new EvalError("interrupted", "interrupted");
    return new EvalError(
      "stack-overflow",
      `stack overflow: calls or values nest more than ${this.limit} deep`,
      {
        hint: "look for a recursion that never ends; if this one does end, raise the max-call-depth setting",
      },
    );
  }
}
