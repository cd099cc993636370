// Function calls. The forms with two and three arguments skip the partial applications in between.
import { Attrs } from "./values/attrs.ts";
import type { CallStack } from "./call-stack.ts";
import { addFrame, EvalError } from "./errors.ts";
import type { Lineage } from "./lineage.ts";
import { bodyScope, Env } from "./machine/env.ts";
import { describeValue } from "./printers/preview.ts";
import { noPosition, type Position } from "./sources.ts";
import { force } from "./values/thunk.ts";
import { Lambda, Primop, type Lazy, type Value } from "./values/values.ts";

/** What a lambda expression says before its colon. */
export interface Signature {
  readonly position: Position;
  /** The name of the whole argument. */
  readonly parameter: string | undefined;
  readonly pattern:
    | {
        /** Sorted by name. */
        readonly formals: readonly { name: string; position: Position; optional: boolean }[];
        readonly ellipsis: boolean;
      }
    | undefined;
  /** The attribute that it is bound to, and where that binding is. */
  readonly name: string | undefined;
  readonly boundAt: Position;
}

/** What the closures of one lambda expression share. */
export interface FunctionCode {
  readonly name: string | undefined;
  readonly stack: CallStack;
  describe(): Signature;
  /** Evaluates the body, in a scope whose content is the argument. */
  run(env: Env): Value;
  /** For `a: b: …`, the code of `b: …`. */
  readonly next: FunctionCode | undefined;
}

/** The steps of a lineage to the calls that one call is made of. Those of a body or a builtin are not negative. */
const enum Part {
  EarlierArguments = -1,
  Functor = -2,
}

function enter(code: FunctionCode, env: Env, position: Position): Value {
  const stack = code.stack;
  const depth = stack.depth;
  try {
    stack.enter();
    const result = code.run(env);
    stack.depth = depth;
    return result;
  } catch (thrown) {
    stack.depth = depth;
    throw addFrame(thrown, "call", code.name, position);
  }
}

function runPrimop(primop: Primop, a: Lazy, b: Lazy, c: Lazy, position: Position, lineage?: Lineage): Value {
  const given = primop.given;
  try {
    if (given.length === 0) return primop.run(a, b, c, position, lineage);
    if (given.length === 1) return primop.run(given[0] as Lazy, a, b, noPosition, lineage);
    return primop.run(given[0] as Lazy, given[1] as Lazy, a, noPosition, lineage);
  } catch (thrown) {
    throw addFrame(thrown, "builtin", primop.builtin.name, position);
  }
}

function callFunctor(callee: Value, argument: Lazy, position: Position, lineage?: Lineage): Value {
  const functor = callee instanceof Attrs ? callee.get("__functor") : undefined;
  if (functor === undefined) {
    throw new EvalError("type", `expected a function to call but found ${describeValue(callee)}`, {
      position,
      hint: "look for a missing ';' or operator, or one argument too many",
    });
  }
  try {
    const code = force(functor);
    const apply = (): Value => call2(code, callee, argument, position, lineage?.step(Part.Functor));
    // A functor that returns its own set recurses with no call of a lambda in progress.
    return code instanceof Lambda ? code.code.stack.nested(apply) : apply();
  } catch (thrown) {
    throw addFrame(thrown, "call", "__functor", position);
  }
}

/** `callee a`. The position is that of the call, for errors. */
export function call(callee: Value, a: Lazy, position: Position = noPosition, lineage?: Lineage): Value {
  if (callee instanceof Lambda) return enter(callee.code, bodyScope(callee.env, a, lineage), position);
  if (!(callee instanceof Primop)) return callFunctor(callee, a, position, lineage);
  if (callee.missing === 1) return runPrimop(callee, a, null, null, position, lineage);
  return new Primop(callee.builtin, callee.given.length === 0 ? [a] : [callee.given[0] as Lazy, a]);
}

/** `callee a b`. */
export function call2(
  callee: Value,
  a: Lazy,
  b: Lazy,
  position: Position = noPosition,
  lineage?: Lineage,
): Value {
  if (callee instanceof Lambda) {
    const second = callee.code.next;
    if (second !== undefined) return enter(second, bodyScope(new Env(callee.env, a), b, lineage), position);
  } else if (callee instanceof Primop && callee.missing === 2) {
    return runPrimop(callee, a, b, null, position, lineage);
  }
  return call(call(callee, a, position, lineage?.step(Part.EarlierArguments)), b, position, lineage);
}

/** `callee a b c`. */
export function call3(
  callee: Value,
  a: Lazy,
  b: Lazy,
  c: Lazy,
  position: Position = noPosition,
  lineage?: Lineage,
): Value {
  if (callee instanceof Lambda) {
    const third = callee.code.next?.next;
    if (third !== undefined)
      return enter(third, bodyScope(new Env(new Env(callee.env, a), b), c, lineage), position);
  } else if (callee instanceof Primop && callee.missing === 3) {
    return runPrimop(callee, a, b, c, position, lineage);
  }
  return call(call2(callee, a, b, position, lineage?.step(Part.EarlierArguments)), c, position, lineage);
}
