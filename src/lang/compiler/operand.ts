// Expressions in lazy positions: arguments, items, attributes and variables' definitions.
import type { FunctionCode } from "../call.ts";
import type { Position } from "../sources.ts";
import type { Expression } from "../syntax/tree.ts";
import { force, Thunk, type Code } from "../thunk.ts";
import { Lambda, type Lazy, type Value } from "../values.ts";
import type { Compiler } from "./compiler.ts";
import { readVariable, type Env, type Evaluate } from "./env.ts";

export const enum Mode {
  Constant,
  Variable,
  Function,
  Thunk,
}

/** One class for all modes, so that V8 can inline `delay` into its callers. */
export class Operand implements Code<Env> {
  /** Most operands are never forced, so each is compiled when it first is. */
  run: Evaluate = compileAndRun;
  readonly position: Position;
  /** Kept only until it is compiled: trees that stayed alive would be much of the heap. */
  uncompiled: Expression | undefined;
  depth = 0;
  slot = 0;

  constructor(
    readonly mode: Mode,
    /** By mode: the constant, nothing, the function's code, or the compiler. */
    readonly payload: Lazy | FunctionCode | Compiler,
    expression: Expression,
    readonly name: string | undefined,
  ) {
    this.position = expression.position;
    this.uncompiled = mode === Mode.Thunk ? expression : undefined;
  }

  /** The value if that takes no work, and otherwise a thunk. */
  delay(env: Env): Lazy {
    switch (this.mode) {
      case Mode.Thunk:
        return new Thunk(this, env);
      case Mode.Variable:
        return readVariable(env, this.depth, this.slot);
      case Mode.Constant:
        return this.payload as Lazy;
      case Mode.Function:
        return new Lambda(this.payload as FunctionCode, env);
    }
  }

  /** The value, with no thunk made on the way. */
  evaluate(env: Env): Value {
    return this.mode === Mode.Thunk ? this.run(env) : force(this.delay(env));
  }
}

function compileAndRun(this: Operand, env: Env): Value {
  this.run = (this.payload as Compiler).compile(this.uncompiled!);
  this.uncompiled = undefined;
  return this.run(env);
}

export function delayAll(operands: readonly Operand[], env: Env): Lazy[] {
  const values = new Array<Lazy>(operands.length);
  for (let i = 0; i < operands.length; i++) values[i] = operands[i]!.delay(env);
  return values;
}
