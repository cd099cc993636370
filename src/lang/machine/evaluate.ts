// Runs a node of a program now, or puts it off.
import { type Address, Child, Constant, Members, Op } from "../compiler/instructions.ts";
import { positionValue } from "../values/position-value.ts";
import { force, Thunk } from "../values/thunk.ts";
import type { Lazy, Value } from "../values/values.ts";
import { type Env, innerScope } from "./env.ts";
import { forceVariable, readVariable } from "./variables.ts";
import { makeCall, makeLambda } from "./functions.ts";
import { hasPath, select, selectComputed, selectInherited, selectOr, withVariable } from "./lookups.ts";
import {
  areEqual,
  checkAssertion,
  concatenation,
  implication,
  interpolation,
  pathInterpolation,
  pathLiteral,
  shortCircuit,
  sum,
  update,
} from "./operators.ts";
import { overriddenSet, plainSet, recursiveSet, scopeOf } from "./sets.ts";
import { Program } from "./program.ts";

export class InterpretedProgram extends Program {
  /** Each case only hands on. V8 compiles this function again whenever a case is first met. */
  evaluate(at: Address, env: Env): Value {
    const { code } = this;
    // prettier-ignore
    switch (this.operationAt(at)) {
      case Op.Constant: case Op.ConstantList: case Op.Name: return force(this.constantAt(at + Constant.Value));
      case Op.Variable: case Op.LateVariable: return forceVariable(this, at, env);
      case Op.Path: return pathLiteral(this, at);
      case Op.WithVariable: return withVariable(this, at, env);
      case Op.Select: return select(this, at, env);
      case Op.SelectComputed: return selectComputed(this, at, env);
      case Op.SelectOr: return selectOr(this, at, env);
      case Op.Has: return hasPath(this, at, env);
      case Op.Inherited: return selectInherited(this, at, env);
      case Op.Lambda: return makeLambda(this, at, env);
      case Op.Call: return makeCall(this, at, env);
      case Op.Attrs: return plainSet(this, at, env);
      case Op.RecursiveAttrs: return recursiveSet(this, at, env);
      case Op.OverriddenAttrs: return overriddenSet(this, at, env);
      case Op.Let: return this.evaluate(code[at + Members.Rest]!, scopeOf(this, at, env));
      case Op.LetOne: return letOne(this, at, env);
      case Op.With:
        return this.evaluate(code[at + Child.Second]!, innerScope(env, this.delay(code[at + Child.First]!, env)));
      case Op.If:
        return this.evaluate(code[at + (this.test(code[at + Child.First]!, env) ? Child.Second : Child.Third)]!, env);
      case Op.Assert: return this.evaluate(checkAssertion(this, at, env), env);
      case Op.Not: return !this.test(code[at + Child.First]!, env);
      case Op.Equal: return areEqual(this, at, env);
      case Op.NotEqual: return !areEqual(this, at, env);
      case Op.List: return this.delayAll(at, env);
      case Op.And: return shortCircuit(this, at, env, false);
      case Op.Or: return shortCircuit(this, at, env, true);
      case Op.Implication: return implication(this, at, env);
      case Op.Sum: return sum(this, at, env);
      case Op.Concatenation: return concatenation(this, at, env);
      case Op.Update: return update(this, at, env);
      case Op.Interpolation: return interpolation(this, at, env);
      case Op.PathInterpolation: return pathInterpolation(this, at, env);
      case Op.CurrentPosition: return positionValue(this.nix, this.positionAt(at));
    }
  }

  delay(at: Address, env: Env): Lazy {
    const operation = this.operationAt(at);
    if (operation === Op.Variable) return readVariable(this, at, env);
    if (operation === Op.Constant) return this.constantAt(at + Constant.Value);
    if (operation === Op.Path) return pathLiteral(this, at);
    return operation === Op.Lambda ? makeLambda(this, at, env) : new Thunk(this, env, at);
  }
}

function letOne(program: Program, at: Address, up: Env): Value {
  const env = innerScope(up, undefined);
  const member = program.code[at + Child.First]!;
  if (program.operationAt(member) === Op.Variable) env.content = program.delay(member, env);
  return program.evaluate(program.code[at + Child.Second]!, env);
}
