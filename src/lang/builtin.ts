// How a builtin is declared. The evaluator, `:doc` and the manual all read the one declaration.
import type { Lineage } from "./lineage.ts";
import type { Position } from "./sources.ts";
import type { Lazy, Value } from "./values/values.ts";

interface Declaration {
  /** Its name in `builtins`. */
  readonly name: string;
  readonly doc: string;
  /** Whether it is in scope under that name. The others are in scope as `__name`. */
  readonly global?: boolean;
}

export interface BuiltinFunction extends Declaration {
  /** One to three names, which the doc refers to. */
  readonly args: readonly string[];
  /** Whether it always forces every argument, so that callers need make no thunks. By default, if it has one. */
  readonly strict?: boolean;
  /**
   * `call` is where it was called, if it got all its arguments at once. Lineages are passed on by the builtins
   * that hand out what a function gives, since that may be a package.
   */
  readonly run: (a: Lazy, b: Lazy, c: Lazy, call: Position, lineage: Lineage | undefined) => Value;
}

export interface BuiltinConstant extends Declaration {
  /** A function is called at most once, when the value is first needed. */
  readonly value: (() => Value) | boolean | null;
}

export type Builtin = BuiltinFunction | BuiltinConstant;
