// Compiles operators and interpolations.
import { add } from "../arithmetic.ts";
import { Attrs } from "../attrs.ts";
import { asFileName, asInterpolation, coerceToString } from "../coerce.ts";
import { equal } from "../compare.ts";
import { ContextBuilder } from "../context.ts";
import { addFrame, EvalError } from "../errors.ts";
import { forceAttrs, forceList } from "../expect.ts";
import { concatenate } from "../lists.ts";
import { canonicalPath } from "../paths.ts";
import type { Runtime } from "../runtime.ts";
import type { Position } from "../sources.ts";
import type { Expression, Interpolation, Operation } from "../syntax/tree.ts";
import { describeType, Float, isInteger, isString, Path, type List, type Value } from "../values.ts";
import type { Compiler, Test } from "./compiler.ts";
import type { Evaluate } from "./env.ts";

export function compileOperation(compiler: Compiler, { operator, operands }: Operation): Evaluate {
  if (operator === "&&" || operator === "||" || operator === "->") {
    const tests = operands.map((operand) => compiler.test(operand));
    return operator === "->" ? implication(tests) : shortCircuit(tests, operator === "||");
  }
  const compiled = operands.map((operand) => compiler.compile(operand));
  switch (operator) {
    case "==":
    case "!=":
      return equality(compiler.nix, compiled[0]!, compiled[1]!, operator === "==");
    case "+":
      return sum(compiler.nix, compiled, operands.map(positionOf));
    case "++":
      return concatenation(compiled, operands.map(positionOf));
    case "//":
      return update(compiled, operands.map(positionOf));
  }
}

function positionOf(node: Expression): Position {
  return node.position;
}

/** Stops at the first operand that is `decisive`. */
function shortCircuit(tests: readonly Test[], decisive: boolean): Test {
  return (env) => {
    for (let i = 0; i < tests.length; i++) if (tests[i]!(env) === decisive) return decisive;
    return !decisive;
  };
}

function implication(tests: readonly Test[]): Test {
  const premises = shortCircuit(tests.slice(0, -1), false);
  const conclusion = tests.at(-1)!;
  return (env) => !premises(env) || conclusion(env);
}

function equality(nix: Runtime, left: Evaluate, right: Evaluate, wanted: boolean): Test {
  return (env) => equal(nix, left(env), right(env)) === wanted;
}

function concatenation(compiled: readonly Evaluate[], positions: readonly Position[]): Evaluate {
  return (env) => {
    const lists = new Array<List>(compiled.length);
    for (let i = 0; i < compiled.length; i++) lists[i] = forceList(compiled[i]!(env), positions[i]);
    return concatenate(lists);
  };
}

/** Up to this many sets are merged from the right. */
const shortChain = 16;

/**
 * Operands are evaluated from the right, as in Nix. The later ones are mostly a library's literals, whose
 * unions are remembered, so they are merged first. A long chain goes from the left, to build on layers.
 */
function update(compiled: readonly Evaluate[], positions: readonly Position[]): Evaluate {
  if (compiled.length > shortChain) return updateFromLeft(compiled, positions);
  return (env) => {
    let result = Attrs.empty;
    for (let i = compiled.length - 1; i >= 0; i--)
      result = forceAttrs(compiled[i]!(env), positions[i]).update(result);
    return result;
  };
}

function updateFromLeft(compiled: readonly Evaluate[], positions: readonly Position[]): Evaluate {
  return (env) => {
    const sets = new Array<Attrs>(compiled.length);
    for (let i = compiled.length - 1; i >= 0; i--) sets[i] = forceAttrs(compiled[i]!(env), positions[i]);
    return sets.reduce((result, set) => result.update(set));
  };
}

function sum(nix: Runtime, compiled: readonly Evaluate[], positions: readonly Position[]): Evaluate {
  return (env) => {
    let total = compiled[0]!(env);
    for (let i = 1; i < compiled.length; i++) {
      const next = compiled[i]!(env);
      try {
        total = plus(nix, total, next);
      } catch (thrown) {
        throw addFrame(thrown, "value", undefined, positions[isString(total) ? i : i - 1]!);
      }
    }
    return total;
  };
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

export function compileInterpolation(compiler: Compiler, node: Interpolation): Evaluate {
  const { nix } = compiler;
  const { parts, pathStart, position } = node;
  const positions = parts.map(positionOf);
  const how = pathStart === undefined ? asInterpolation : asFileName;
  const compiled = parts.map((part) =>
    part.kind === "literal" && typeof part.value === "string" ? part.value : compiler.compile(part),
  );
  return (env) => {
    const context = new ContextBuilder();
    let text = pathStart ?? "";
    for (let i = 0; i < compiled.length; i++) {
      const part = compiled[i]!;
      const value = typeof part === "string" ? part : part(env);
      try {
        text += typeof value === "string" ? value : coerceToString(nix, value, context, how);
      } catch (thrown) {
        throw addFrame(thrown, "value", undefined, positions[i]!);
      }
    }
    return pathStart === undefined ? context.attachTo(text) : makePath(nix, text, context, position);
  };
}
