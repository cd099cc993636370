// Laziness: a thunk runs its code when it is first forced, and keeps the result.
import { addFrame, EvalError, type Frame } from "../errors.ts";
import { noPosition, type Position } from "../sources.ts";
import type { Lazy, Value } from "./values.ts";

/** What a thunk runs. Many thunks share one, each with its own input and its own place in the code. */
export interface Code<Input = never> {
  run(input: Input, at: number): Value;
  positionAt(at: number): Position;
  /** The attribute or variable that it defines, for traces. */
  nameAt(at: number): string | undefined;
  /** For `disposableCopy`, by code that would otherwise force a thunk that others keep. */
  copy?(input: Input, at: number): Thunk;
}

/** Code that is not in any source file. */
export abstract class NativeCode<Input> implements Code<Input> {
  abstract run(input: Input, at: number): Value;

  positionAt(): Position {
    return noPosition;
  }

  nameAt(): undefined {
    return undefined;
  }
}

class NativeFunction<Input> extends NativeCode<Input> {
  constructor(readonly run: (input: Input, at: number) => Value) {
    super();
  }
}

export function nativeCode<Input>(run: (input: Input, at: number) => Value): Code<Input> {
  return new NativeFunction(run);
}

const running = nativeCode(() => {
  throw new EvalError("infinite-recursion", "infinite recursion: this value depends on itself");
});

interface Failure {
  error: EvalError;
  trace: Frame | undefined;
}

const failed = nativeCode(({ error, trace }: Failure) => {
  error.trace = trace;
  throw error;
});

/** Three fields and no subclass: there are millions, and every use of a value tests for one. */
export class Thunk<Input = unknown> {
  /** Absent once the value is known. Only this module uses the fields. */
  code: Code<unknown> | undefined;
  /** The code's input, and later its value. */
  content: unknown;

  constructor(
    code: Code<Input>,
    input: Input,
    readonly at = 0,
  ) {
    this.code = code;
    this.content = input;
  }

  get isRunning(): boolean {
    return this.code === running;
  }
}

/** Evaluates as far as the type. */
export function force(lazy: Lazy): Value {
  if (!(lazy instanceof Thunk)) return lazy;
  return lazy.code === undefined ? (lazy.content as Value) : compute(lazy, lazy.code);
}

function compute(thunk: Thunk, code: Code<unknown>): Value {
  thunk.code = running;
  try {
    const value = code.run(thunk.content, thunk.at);
    thunk.code = undefined;
    return (thunk.content = value);
  } catch (thrown) {
    // Undone before any call, which could overflow the stack again.
    thunk.code = code;
    throw fail(thunk, code, thrown);
  }
}

function fail(thunk: Thunk, code: Code<unknown>, thrown: unknown): unknown {
  if (code === running || code === failed) return thrown;
  const name = code.nameAt(thunk.at);
  const error = addFrame(thrown, name === undefined ? "value" : "attribute", name, code.positionAt(thunk.at));
  if (!error.transient) {
    thunk.code = failed;
    thunk.content = { error, trace: error.trace } satisfies Failure;
  }
  return error;
}

/** The value, if no evaluation is needed to get it. */
export function peek(lazy: Lazy): Value | undefined {
  if (!(lazy instanceof Thunk)) return lazy;
  return lazy.code === undefined ? (lazy.content as Value) : undefined;
}

const callInput = nativeCode((compute: () => Value) => compute());

/** A value that is computed when it is first needed. */
export function defer(compute: () => Value): Thunk {
  return new Thunk(callInput, compute);
}

/** The same value from another thunk. Forcing that leaves this one as it is, so the value can be garbage again. */
export function disposableCopy(lazy: Lazy): Lazy {
  if (!(lazy instanceof Thunk) || lazy.code === undefined) return lazy;
  return lazy.code.copy?.(lazy.content, lazy.at) ?? new Thunk(lazy.code, lazy.content, lazy.at);
}
