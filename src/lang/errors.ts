// Errors as they travel through an evaluation. `explain.ts` turns them into something to read.
import { noPosition, type Position } from "./sources.ts";
import type { Value } from "./values/values.ts";

export type ErrorKind =
  | "syntax"
  | "duplicate-attribute"
  | "undefined-variable"
  | "type"
  | "coercion"
  | "missing-attribute"
  | "missing-argument"
  | "unexpected-argument"
  | "invalid-argument"
  | "arithmetic"
  | "throw"
  | "assertion"
  | "abort"
  | "infinite-recursion"
  | "stack-overflow"
  | "limit"
  | "interrupted"
  /** Something that the host threw; it is in `cause`. */
  | "external";

/** One step on the way to an error. Frames are never changed, so failed thunks can share them. */
export interface Frame {
  /** A note is a sentence that is always shown; the others name what was called or evaluated. */
  readonly kind: "call" | "builtin" | "attribute" | "value" | "culprit" | "note";
  readonly text: string | undefined;
  readonly position: Position;
  /** The next step towards the error. */
  readonly inner: Frame | undefined;
}

export interface ErrorDetails {
  /** Without one, the innermost frame says where the error is. */
  position?: Position;
  hint?: string;
  /** A name that was not found and those that exist. The closest is sought only if the error is shown. */
  misspelt?: { name: string; among: () => Iterable<string> };
  /** The value that is at fault. Where it was written may be the only trace of the user's own code. */
  culprit?: Value;
  cause?: unknown;
}

/**
 * A failed evaluation. Its texts are byte strings. It is not an `Error`, because capturing a JS stack
 * costs more than most evaluations that `tryEval` guards.
 */
export class EvalError {
  /** The outermost frame so far. */
  trace: Frame | undefined = undefined;

  constructor(
    readonly kind: ErrorKind,
    readonly message: string,
    readonly details: ErrorDetails = {},
  ) {}

  /** Whether `tryEval` catches it. */
  get catchable(): boolean {
    return this.kind === "throw" || this.kind === "assertion";
  }

  /** Whether the same evaluation could succeed another time, so that a thunk must not remember it. */
  get transient(): boolean {
    return this.kind === "interrupted" || this.kind === "stack-overflow" || this.kind === "external";
  }
}

/** Whatever was thrown, as an `EvalError`. */
export function toEvalError(thrown: unknown): EvalError {
  if (thrown instanceof EvalError) return thrown;
  if (thrown instanceof RangeError && thrown.message.includes("call stack")) {
    return new EvalError("stack-overflow", "the evaluation is nested too deeply", {
      hint: "look for a recursion that never ends, or a long chain of values that each need the one before",
    });
  }
  if (thrown instanceof RangeError && /(string|array) length|maximum size/.test(thrown.message)) {
    return new EvalError("limit", "this value is too large to hold in memory");
  }
  return new EvalError("external", "", { cause: thrown });
}

/** Records a step that an error has passed through, and returns the error to throw on. */
export function addFrame(
  thrown: unknown,
  kind: Frame["kind"],
  text: string | undefined,
  position: Position,
): EvalError {
  const error = toEvalError(thrown);
  error.trace = { kind, text, position, inner: error.trace };
  return error;
}

/** Adds a line such as "while evaluating the derivation 'x'", and returns the error to throw on. */
export function addNote(thrown: unknown, note: string, position: Position = noPosition): EvalError {
  return addFrame(thrown, "note", note, position);
}

/** Refuses a string with a NUL byte, which Nix cannot hold. `what` reads as "this string". */
export function refuseNul(text: string, what: string, position?: Position): string {
  if (!text.includes("\0")) return text;
  throw new EvalError("invalid-argument", `${what} contains a NUL byte, which no Nix string can hold`, {
    position,
  });
}
