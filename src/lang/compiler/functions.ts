// Compiles functions and calls.
import type { Attrs } from "../attrs.ts";
import type { CallStack } from "../call-stack.ts";
import { call, call2, call3, type FunctionCode } from "../call.ts";
import { EvalError } from "../errors.ts";
import { forceAttrs } from "../expect.ts";
import type { Shape } from "../shape.ts";
import type { Position } from "../sources.ts";
import type { Call, Expression, Formal, LambdaExpression, Pattern, Signature } from "../syntax/tree.ts";
import { Lambda, Primop, type Lazy, type Value } from "../values.ts";
import type { Compiler } from "./compiler.ts";
import type { Env, Evaluate } from "./env.ts";
import type { Operand } from "./operand.ts";

export class CompiledFunction implements FunctionCode {
  /** The body is compiled at the first call, and its tree is then let go. */
  run: Evaluate = compileAndRun;
  uncompiled: Expression | undefined;
  readonly expression: Signature;
  readonly stack: CallStack;
  readonly next: CompiledFunction | undefined;

  constructor(
    readonly compiler: Compiler,
    { position, parameter, pattern, name, boundAt, body }: LambdaExpression,
  ) {
    this.expression = { position, parameter, pattern, name, boundAt };
    this.stack = compiler.nix.stack;
    this.next =
      pattern === undefined && body.kind === "lambda" ? new CompiledFunction(compiler, body) : undefined;
    this.uncompiled = this.next === undefined ? body : undefined;
  }
}

function compileAndRun(this: CompiledFunction, env: Env): Value {
  const { compiler, expression, next } = this;
  const body = next === undefined ? compiler.compile(this.uncompiled!) : compileLambda(next);
  this.run = expression.pattern ? compilePattern(compiler, expression, expression.pattern, body) : body;
  this.uncompiled = undefined;
  return this.run(env);
}

export function compileLambda(code: CompiledFunction): Evaluate {
  return (env) => new Lambda(code, env);
}

/** Replaces the argument in the new scope by a slot for each formal, and a last one for the whole. */
function compilePattern(compiler: Compiler, node: Signature, pattern: Pattern, body: Evaluate): Evaluate {
  const { formals, ellipsis } = pattern;
  const fallbacks = formals.map(
    ({ name, fallback }, slot) => fallback && compiler.operand(fallback, name, slot),
  );
  const places = new Places(formals);
  const size = formals.length + (node.parameter === undefined ? 0 : 1);
  return (env) => {
    const argument = env.content;
    const attrs = forceAttrs(argument, node.position);
    const slots = (env.content = new Array<Lazy>(size));
    const indices = places.in(attrs.shape);
    const top = attrs.slots;
    let used = 0;
    for (let i = 0; i < formals.length; i++) {
      const given = indices[i]! >= 0 ? top[indices[i]!] : attrs.getBelow(formals[i]!.name);
      if (given !== undefined) {
        slots[i] = given;
        used++;
      } else {
        const fallback = fallbacks[i];
        if (fallback === undefined) throw mismatch(node, pattern, attrs);
        slots[i] = fallback.delay(env);
      }
    }
    if (!ellipsis && used !== attrs.size) throw mismatch(node, pattern, attrs);
    if (size > formals.length) slots[formals.length] = argument;
    return body(env);
  };
}

/** Where the formals are in the shape of the last argument. */
class Places {
  private shapeId = 0;
  private readonly indices: number[];

  constructor(private readonly formals: readonly Formal[]) {
    this.indices = new Array<number>(formals.length);
  }

  in(shape: Shape): readonly number[] {
    const { formals, indices } = this;
    if (shape.id !== this.shapeId)
      for (let i = 0; i < formals.length; i++) indices[i] = shape.indexOf(formals[i]!.name);
    this.shapeId = shape.id;
    return indices;
  }
}

/** An unexpected argument comes first, since a misspelt one also leaves another missing. */
function mismatch(node: Signature, { formals, ellipsis }: Pattern, attrs: Attrs): EvalError {
  const subject = node.name === undefined ? "this function" : `function '${node.name}'`;
  const names = formals.map((formal) => formal.name);
  const extra = ellipsis ? undefined : attrs.names.find((name) => !names.includes(name));
  if (extra !== undefined) {
    return new EvalError(
      "unexpected-argument",
      `${subject} was called with the unexpected argument '${extra}'`,
      {
        position: attrs.positionOf(extra) || node.position,
        misspelt: { name: extra, among: () => names },
        hint: "remove the argument, or add it or '...' to the function's pattern",
      },
    );
  }
  const { name, position } = formals.find((each) => !each.fallback && !attrs.has(each.name)) as Formal;
  return new EvalError("missing-argument", `${subject} was called without its required argument '${name}'`, {
    position,
    hint: `pass '${name}', or give it a default as in '${name} ? null'`,
  });
}

export function compileCall(compiler: Compiler, { callee, args, position }: Call): Evaluate {
  let result = compiler.compile(callee);
  for (let i = 0; i < args.length; i += 3) {
    const a = compiler.operand(args[i]!);
    if (i + 1 === args.length) return callWithOne(result, a, position);
    const b = compiler.operand(args[i + 1]!);
    if (i + 2 === args.length) return callWithTwo(result, a, b, position);
    result = callWithThree(result, a, b, compiler.operand(args[i + 2]!), position);
  }
  return result;
}

function isStrict(callee: Value, count: number): boolean {
  return callee instanceof Primop && callee.strict && callee.missing === count;
}

function callWithOne(callee: Evaluate, a: Operand, position: Position): Evaluate {
  return (env) => {
    const target = callee(env);
    return call(target, isStrict(target, 1) ? a.evaluate(env) : a.delay(env), position);
  };
}

function callWithTwo(callee: Evaluate, a: Operand, b: Operand, position: Position): Evaluate {
  return (env) => {
    const target = callee(env);
    if (isStrict(target, 2)) return call2(target, a.evaluate(env), b.evaluate(env), position);
    return call2(target, a.delay(env), b.delay(env), position);
  };
}

function callWithThree(callee: Evaluate, a: Operand, b: Operand, c: Operand, position: Position): Evaluate {
  return (env) => call3(callee(env), a.delay(env), b.delay(env), c.delay(env), position);
}
