// Operators, interpolations and assertions.
import { add } from "../values/arithmetic.ts";
import { Attrs } from "../values/attrs.ts";
import { asFileName, asInterpolation, coerceToString, type Coercion } from "../values/coerce.ts";
import { describeDifference, equal } from "../values/compare.ts";
import { type Address, Assert, Child, Op, PathLiteral, Sequence } from "../compiler/instructions.ts";
import { ContextBuilder } from "../values/context.ts";
import { addFrame, EvalError } from "../errors.ts";
import { forceAttrs, forceList } from "../values/expect.ts";
import { concatenate } from "../values/lists.ts";
import { canonicalPath, resolvePath, resolvePathStart } from "../values/paths.ts";
import type { Runtime } from "../runtime.ts";
import type { Position } from "../sources.ts";
import { describeType, Float, isInteger, isString, Path, type List, type Value } from "../values/values.ts";
import type { Env } from "./env.ts";
import type { Program } from "./program.ts";

/** Up to this many sets are merged from the right. */
const shortChain = 16;
const longestQuote = 200;

function countAt(program: Program, at: Address): number {
  return program.code[at + Sequence.Count]!;
}

function itemAt(program: Program, at: Address, index: number): Address {
  return program.code[at + Sequence.Items + index]!;
}

/** Stops at the first operand that is `decisive`. */
export function shortCircuit(program: Program, at: Address, env: Env, decisive: boolean): boolean {
  const count = countAt(program, at);
  for (let i = 0; i < count; i++) if (program.test(itemAt(program, at, i), env) === decisive) return decisive;
  return !decisive;
}

export function implication(program: Program, at: Address, env: Env): boolean {
  const last = countAt(program, at) - 1;
  for (let i = 0; i < last; i++) if (!program.test(itemAt(program, at, i), env)) return true;
  return program.test(itemAt(program, at, last), env);
}

export function areEqual(program: Program, at: Address, env: Env): boolean {
  const { code, nix } = program;
  return equal(
    nix,
    program.evaluate(code[at + Child.First]!, env),
    program.evaluate(code[at + Child.Second]!, env),
  );
}

/** Gives the body, if the condition holds. */
export function checkAssertion(program: Program, at: Address, env: Env): Address {
  const { code, nix } = program;
  const condition = code[at + Assert.Condition]!;
  if (program.operationAt(condition) === Op.Equal) {
    const a = program.evaluate(code[condition + Child.First]!, env);
    const b = program.evaluate(code[condition + Child.Second]!, env);
    if (!equal(nix, a, b)) throw failedAssertion(program, at, `: ${describeDifference(nix, a, b)}`);
  } else if (!program.test(condition, env)) {
    throw failedAssertion(program, at, "");
  }
  return code[at + Assert.Body]!;
}

function failedAssertion(program: Program, at: Address, detail: string): EvalError {
  const { code, source } = program;
  const position = program.positionAt(at);
  const text = source.text.slice(code[at + Assert.Start], code[at + Assert.End]).replace(/[ \t\r\n]+/g, " ");
  const quote = text.length > longestQuote ? `${text.slice(0, longestQuote)}...` : text;
  return new EvalError("assertion", `assertion '${quote}' failed${detail}`, { position });
}

export function concatenation(program: Program, at: Address, env: Env): List {
  const lists = new Array<List>(countAt(program, at));
  for (let i = 0; i < lists.length; i++) {
    const operand = itemAt(program, at, i);
    lists[i] = forceList(program.evaluate(operand, env), program.positionAt(operand));
  }
  return concatenate(lists);
}

/**
 * Operands are evaluated from the right, as in Nix. The later ones are mostly a library's literals, whose
 * unions are remembered, so they are merged first. A long chain goes from the left, to build on layers.
 */
export function update(program: Program, at: Address, env: Env): Attrs {
  const count = countAt(program, at);
  if (count > shortChain) return updateFromLeft(program, at, env);
  let result = Attrs.empty;
  for (let i = count - 1; i >= 0; i--)
    result = evaluateSet(program, itemAt(program, at, i), env).update(result);
  return result;
}

function updateFromLeft(program: Program, at: Address, env: Env): Attrs {
  const sets = new Array<Attrs>(countAt(program, at));
  for (let i = sets.length - 1; i >= 0; i--) sets[i] = evaluateSet(program, itemAt(program, at, i), env);
  return sets.reduce((result, set) => result.update(set));
}

function evaluateSet(program: Program, at: Address, env: Env): Attrs {
  return forceAttrs(program.evaluate(at, env), program.positionAt(at));
}

export function sum(program: Program, at: Address, env: Env): Value {
  const count = countAt(program, at);
  let total = program.evaluate(itemAt(program, at, 0), env);
  for (let i = 1; i < count; i++) {
    const next = program.evaluate(itemAt(program, at, i), env);
    try {
      total = plus(program.nix, total, next);
    } catch (thrown) {
      throw addFrame(
        thrown,
        "value",
        undefined,
        program.positionAt(itemAt(program, at, isString(total) ? i : i - 1)),
      );
    }
  }
  return total;
}

/** The left operand's type decides what `+` does. */
function plus(nix: Runtime, left: Value, right: Value): Value {
  if (typeof left === "string" && typeof right === "string") return left + right;
  if (isInteger(left) || left instanceof Float) {
    if (isInteger(right) || right instanceof Float) return add(left, right);
    throw new EvalError("type", `cannot add ${describeType(left)} and ${describeType(right)}`, {
      hint: isString(right)
        ? `convert the ${isInteger(left) ? "integer" : "float"} with toString`
        : undefined,
    });
  }
  const context = new ContextBuilder();
  if (left instanceof Path)
    return makePath(nix, left.location + coerceToString(nix, right, context, asFileName), context);
  const how = isString(left) ? asInterpolation : asFileName;
  return context.attachTo(coerceToString(nix, left, context, how) + coerceToString(nix, right, context, how));
}

function makePath(nix: Runtime, text: string, context: ContextBuilder, position?: Position): Path {
  if (context.elements.length === 0) return new Path(nix.host.pathFromString(canonicalPath(text)));
  throw new EvalError(
    "invalid-argument",
    "a string that refers to a store path cannot be appended to a path",
    {
      position,
      hint: 'make the whole a string, as in "${package}/file"',
    },
  );
}

export function interpolation(program: Program, at: Address, env: Env): Value {
  const context = new ContextBuilder();
  return context.attachTo(joinParts(program, at, 0, env, context, asInterpolation));
}

export function pathLiteral(program: Program, at: Address): Path {
  return (program.constants[program.code[at + PathLiteral.Located]!] ??= locate(program, at)) as Path;
}

function locate(program: Program, at: Address): Path {
  const written = program.constantAt<string>(at + PathLiteral.Written);
  const location = resolvePath(program.directory, written);
  return new Path(written[0] === "/" ? program.nix.host.pathFromString(location) : location);
}

export function pathInterpolation(program: Program, at: Address, env: Env): Path {
  const context = new ContextBuilder();
  const start = resolvePathStart(program.directory, program.evaluate(itemAt(program, at, 0), env) as string);
  const rest = joinParts(program, at, 1, env, context, asFileName);
  return makePath(program.nix, start + rest, context, program.positionAt(at));
}

function joinParts(
  program: Program,
  at: Address,
  first: number,
  env: Env,
  context: ContextBuilder,
  how: Coercion,
): string {
  const count = countAt(program, at);
  let text = "";
  for (let i = first; i < count; i++) {
    const part = itemAt(program, at, i);
    const value = program.evaluate(part, env);
    try {
      text += typeof value === "string" ? value : coerceToString(program.nix, value, context, how);
    } catch (thrown) {
      throw addFrame(thrown, "value", undefined, program.positionAt(part));
    }
  }
  return text;
}
