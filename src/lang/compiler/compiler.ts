// Turns a resolved tree into closures. It stops at every lazy position, so unused code costs nothing more.
import { Attrs } from "../attrs.ts";
import { describeDifference, equal } from "../compare.ts";
import { EvalError } from "../errors.ts";
import { forceBoolean } from "../expect.ts";
import { positionValue } from "../position-value.ts";
import type { Runtime } from "../runtime.ts";
import type { Position } from "../sources.ts";
import type { Assert, Expression, If, Variable } from "../syntax/tree.ts";
import { force, Thunk } from "../thunk.ts";
import { type Lazy, type List } from "../values.ts";
import { Env, type Evaluate } from "./env.ts";
import { compileCall, compileLambda, CompiledFunction } from "./functions.ts";
import { compileHas, compileSelect, compileVariable } from "./lookups.ts";
import { delayAll, Mode, Operand } from "./operand.ts";
import { compileInterpolation, compileOperation } from "./operators.ts";
import { compileAttrs, compileLet } from "./sets.ts";

export type Test = (env: Env) => boolean;

const emptyList: List = [];
const longestQuote = 200;

export class Compiler {
  constructor(
    readonly nix: Runtime,
    readonly globals: ReadonlyMap<string, Lazy>,
  ) {}

  compile(node: Expression): Evaluate {
    const constant = this.constantOf(node);
    if (constant !== undefined) return compileConstant(constant);
    switch (node.kind) {
      case "variable":
        return compileVariable(this, node);
      case "select":
        return compileSelect(this, node);
      case "call":
        return compileCall(this, node);
      case "attrs":
        return compileAttrs(this, node);
      case "list":
        return compileList(node.items.map((item) => this.operand(item)));
      case "interpolation":
        return compileInterpolation(this, node);
      case "operation":
        return compileOperation(this, node);
      case "lambda":
        return compileLambda(new CompiledFunction(this, node));
      case "let":
        return compileLet(this, node);
      case "with":
        return compileWith(this.operand(node.scope), this.compile(node.body));
      case "if":
        return this.if(node);
      case "assert":
        return this.assert(node);
      case "has":
        return compileHas(this, node);
      case "not":
        return compileNot(this.test(node.operand));
      case "position":
        return compileConstant(positionValue(this.nix, node.position));
      case "literal":
        return compileConstant(node.value);
    }
  }

  /**
   * Compiles an expression that is not needed yet. While a scope is being filled, its slots from
   * `firstUnset` on cannot be read, so a variable there needs a thunk.
   */
  operand(node: Expression, name?: string, firstUnset = Infinity): Operand {
    const constant = this.constantOf(node);
    if (constant !== undefined) return new Operand(Mode.Constant, constant, node, name);
    if (node.kind === "lambda")
      return new Operand(Mode.Function, new CompiledFunction(this, node), node, name);
    if (node.kind !== "variable" || !isReadable(node, firstUnset)) return this.thunk(node, name);
    const operand = new Operand(Mode.Variable, null, node, name);
    operand.depth = node.depth;
    operand.slot = node.slot;
    return operand;
  }

  thunk(node: Expression, name: string | undefined): Operand {
    return new Operand(Mode.Thunk, this, node, name);
  }

  /** Compiles an expression that must give a Boolean. */
  test(node: Expression): Test {
    const evaluate = this.compile(node);
    return givesBoolean(node) ? (evaluate as Test) : compileCheckedTest(evaluate, node);
  }

  /** The value of a literal, of a builtin, or of `builtins.name`. */
  private constantOf(node: Expression): Lazy | undefined {
    switch (node.kind) {
      case "literal":
        return node.value;
      case "variable":
        return node.depth < 0 ? this.globals.get(node.name) : undefined;
      case "list":
        return node.items.length === 0 ? emptyList : undefined;
      case "attrs":
        return node.bindings.length + node.dynamic.length === 0 ? Attrs.empty : undefined;
      case "select": {
        const subject = node.subject.kind === "variable" ? this.constantOf(node.subject) : undefined;
        const name = node.path.length === 1 ? node.path[0] : undefined;
        return subject instanceof Attrs && typeof name === "string" ? subject.get(name) : undefined;
      }
      default:
        return undefined;
    }
  }

  /** Each branch is compiled when it is first taken. */
  private if(node: If): Evaluate {
    const condition = this.test(node.condition);
    const then = this.thunk(node.then, undefined);
    const otherwise = this.thunk(node.otherwise, undefined);
    return (env) => (condition(env) ? then.run(env) : otherwise.run(env));
  }

  private assert(node: Assert): Evaluate {
    const { condition, span, position } = node;
    const body = this.compile(node.body);
    if (condition.kind === "operation" && condition.operator === "==") {
      const [left, right] = condition.operands.map((operand) => this.compile(operand)) as [
        Evaluate,
        Evaluate,
      ];
      return (env) => {
        const a = left(env);
        const b = right(env);
        if (equal(this.nix, a, b)) return body(env);
        throw this.failedAssertion(span, position, `: ${describeDifference(this.nix, a, b)}`);
      };
    }
    const holds = this.test(condition);
    return (env) => {
      if (holds(env)) return body(env);
      throw this.failedAssertion(span, position, "");
    };
  }

  private failedAssertion(span: Assert["span"], position: Position, detail: string): EvalError {
    const source = this.nix.sources.sourceAt(position)!;
    const text = source.text
      .slice(span[0] - source.start, span[1] - source.start)
      .replace(/[ \t\r\n]+/g, " ");
    const quote = text.length > longestQuote ? `${text.slice(0, longestQuote)}...` : text;
    return new EvalError("assertion", `assertion '${quote}' failed${detail}`, { position });
  }
}

function isReadable(node: Variable, firstUnset: number): boolean {
  return node.withs === undefined && (node.depth > 0 || node.slot < firstUnset);
}

function givesBoolean(node: Expression): boolean {
  if (node.kind !== "operation") return node.kind === "not" || node.kind === "has";
  return node.operator !== "+" && node.operator !== "++" && node.operator !== "//";
}

// Each closure is made in a function of its own, so that it holds on to nothing but what it uses.

function compileConstant(value: Lazy): Evaluate {
  return value instanceof Thunk ? () => force(value) : () => value;
}

function compileList(items: readonly Operand[]): Evaluate {
  // One array serves every evaluation, which also lets `removeAttrs` recognise it.
  if (items.every((item) => item.mode === Mode.Constant)) return compileConstant(delayAll(items, Env.root));
  return (env) => delayAll(items, env);
}

function compileWith(scope: Operand, body: Evaluate): Evaluate {
  return (env) => body(new Env(env, scope.delay(env)));
}

function compileNot(operand: Test): Evaluate {
  return (env) => !operand(env);
}

function compileCheckedTest(evaluate: Evaluate, { position }: Expression): Test {
  return (env) => {
    const value = evaluate(env);
    return typeof value === "boolean" ? value : forceBoolean(value, position);
  };
}
