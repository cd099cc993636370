// Calls a function with the arguments of the command line.
import { Attrs } from "./values/attrs.ts";
import { call } from "./call.ts";
import { EvalError } from "./errors.ts";
import type { Lineage } from "./lineage.ts";
import { noPosition } from "./sources.ts";
import { force } from "./values/thunk.ts";
import { Lambda, type Lazy, type Value } from "./values/values.ts";

const maxFunctors = 10_000;

/** A function with a pattern gets those of `args` that it takes. Any other value stays as it is. */
export function autoCall(lazy: Lazy, args: Attrs, lineage?: Lineage): Value {
  const value = withoutFunctors(force(lazy));
  const pattern = value instanceof Lambda ? value.code.describe().pattern : undefined;
  if (pattern === undefined) return value;
  const missing = pattern.formals.find(({ name, optional }) => !optional && !args.has(name));
  if (missing !== undefined) {
    const { name, position } = missing;
    throw new EvalError(
      "missing-argument",
      `cannot call this function, whose argument '${name}' has no value`,
      {
        position,
        hint: `pass one with --arg ${name} EXPRESSION or --argstr ${name} STRING, or give it a default`,
      },
    );
  }
  const taken = pattern.ellipsis ? args : args.pick(pattern.formals.map(({ name }) => name));
  return call(value, taken, noPosition, lineage);
}

/** What a set with `__functor` acts as when it is called. */
export function withoutFunctors(value: Value): Value {
  for (let count = 0; count < maxFunctors; count++) {
    const functor = value instanceof Attrs ? value.get("__functor") : undefined;
    if (functor === undefined) return value;
    value = call(force(functor), value);
  }
  throw new EvalError("stack-overflow", "stack overflow: '__functor' keeps returning a set with '__functor'");
}
