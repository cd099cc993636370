// Runs a node of a program now, or puts it off.
import { type Address, Child, Constant, Members, Op, Sequence, Variable } from "../compiler/instructions.ts";
import { forceBoolean } from "../values/expect.ts";
import { positionValue } from "../values/position-value.ts";
import { force, Thunk } from "../values/thunk.ts";
import type { Lazy, List, Value } from "../values/values.ts";
import { Env, readVariable } from "./env.ts";
import { makeCall, makeLambda } from "./functions.ts";
import { hasPath, select, selectComputed, selectInherited, selectOr, withVariable } from "./lookups.ts";
import {
  areEqual,
  checkAssertion,
  concatenation,
  implication,
  interpolation,
  pathInterpolation,
  shortCircuit,
  sum,
  update,
} from "./operators.ts";
import { overriddenSet, plainSet, recursiveSet, scopeOf } from "./sets.ts";
import type { Program } from "./program.ts";

/** Each case only hands on. V8 compiles this function again whenever a case is first met. */
export function evaluate(program: Program, at: Address, env: Env): Value {
  const { code } = program;
  // prettier-ignore
  switch (program.operationAt(at)) {
    case Op.Constant: case Op.ConstantList: case Op.Name: return force(program.constantAt(at + Constant.Value));
    case Op.Variable: case Op.LateVariable:
      return force(readVariable(env, code[at + Variable.Depth]!, code[at + Variable.Slot]!));
    case Op.WithVariable: return withVariable(program, at, env);
    case Op.Select: return select(program, at, env);
    case Op.SelectComputed: return selectComputed(program, at, env);
    case Op.SelectOr: return selectOr(program, at, env);
    case Op.Has: return hasPath(program, at, env);
    case Op.Inherited: return selectInherited(program, at, env);
    case Op.Lambda: return makeLambda(program, at, env);
    case Op.Call: return makeCall(program, at, env);
    case Op.Attrs: return plainSet(program, at, env);
    case Op.RecursiveAttrs: return recursiveSet(program, at, env);
    case Op.OverriddenAttrs: return overriddenSet(program, at, env);
    case Op.Let: return evaluate(program, code[at + Members.Rest]!, scopeOf(program, at, env));
    case Op.LetOne: return letOne(program, at, env);
    case Op.With:
      return evaluate(program, code[at + Child.Second]!, new Env(env, delay(program, code[at + Child.First]!, env)));
    case Op.If:
      return evaluate(program, code[at + (test(program, code[at + Child.First]!, env) ? Child.Second : Child.Third)]!, env);
    case Op.Assert: return evaluate(program, checkAssertion(program, at, env), env);
    case Op.Not: return !test(program, code[at + Child.First]!, env);
    case Op.Equal: return areEqual(program, at, env);
    case Op.NotEqual: return !areEqual(program, at, env);
    case Op.List: return delayAll(program, at, env);
    case Op.And: return shortCircuit(program, at, env, false);
    case Op.Or: return shortCircuit(program, at, env, true);
    case Op.Implication: return implication(program, at, env);
    case Op.Sum: return sum(program, at, env);
    case Op.Concatenation: return concatenation(program, at, env);
    case Op.Update: return update(program, at, env);
    case Op.Interpolation: return interpolation(program, at, env);
    case Op.PathInterpolation: return pathInterpolation(program, at, env);
    case Op.CurrentPosition: return positionValue(program.nix, program.positionAt(at));
  }
}

/** Evaluates a node that must give a Boolean. */
export function test(program: Program, at: Address, env: Env): boolean {
  const value = evaluate(program, at, env);
  return typeof value === "boolean" ? value : forceBoolean(value, program.positionAt(at));
}

/** The value if that takes no work, and otherwise a thunk. */
export function delay(program: Program, at: Address, env: Env): Lazy {
  const { code } = program;
  const operation = program.operationAt(at);
  if (operation === Op.Variable)
    return readVariable(env, code[at + Variable.Depth]!, code[at + Variable.Slot]!);
  if (operation === Op.Constant) return program.constantAt(at + Constant.Value);
  return operation === Op.Lambda ? makeLambda(program, at, env) : new Thunk(program, env, at);
}

/** Delays the items of a sequence. */
export function delayAll(program: Program, at: Address, env: Env): List {
  const { code } = program;
  const values = new Array<Lazy>(code[at + Sequence.Count]!);
  for (let i = 0; i < values.length; i++) values[i] = delay(program, code[at + Sequence.Items + i]!, env);
  return values;
}

function letOne(program: Program, at: Address, up: Env): Value {
  const env = new Env(up, null);
  env.content = delay(program, program.code[at + Child.First]!, env);
  return evaluate(program, program.code[at + Child.Second]!, env);
}
