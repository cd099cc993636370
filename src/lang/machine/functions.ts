// Makes functions and calls them.
import type { Attrs } from "../values/attrs.ts";
import type { CallStack } from "../call-stack.ts";
import { call, call2, call3, type FunctionCode, type Signature } from "../call.ts";
import {
  absent,
  type Address,
  Formal,
  Lambda as Node,
  Op,
  Pattern,
  Sequence,
} from "../compiler/instructions.ts";
import { EvalError } from "../errors.ts";
import { noPosition } from "../sources.ts";
import { forceAttrs } from "../values/expect.ts";
import type { Shape } from "../values/shape.ts";
import { Lambda, Primop, type Lazy, type Value } from "../values/values.ts";
import type { Env } from "./env.ts";
import type { Program } from "./program.ts";

class CompiledFunction implements FunctionCode {
  readonly stack: CallStack;
  readonly next: CompiledFunction | undefined;

  constructor(
    private readonly program: Program,
    private readonly at: Address,
  ) {
    const { code } = program;
    const body = code[at + Node.Body]!;
    const isCurried = code[at + Node.Pattern] === absent && program.operationAt(body) === Op.Lambda;
    this.stack = program.nix.stack;
    this.next = isCurried ? functionAt(program, body) : undefined;
  }

  get name(): string | undefined {
    return this.program.constantAt(this.at + Node.Name);
  }

  describe(): Signature {
    const { program, at } = this;
    const pattern = program.code[at + Node.Pattern]!;
    return {
      name: this.name,
      position: program.positionAt(at),
      boundAt: this.name === undefined ? noPosition : program.positionIn(at + Node.BoundAt),
      parameter: program.constantAt(at + Node.Parameter),
      pattern: pattern === absent ? undefined : describePattern(program, pattern),
    };
  }

  run(env: Env): Value {
    const { program, at } = this;
    const pattern = program.code[at + Node.Pattern]!;
    if (pattern !== absent) this.match(pattern, env);
    return program.evaluate(program.code[at + Node.Body]!, env);
  }

  /** Replaces the argument in the new scope by a slot for each formal, and with `@` a last one for the whole. */
  private match(pattern: Address, env: Env): void {
    const { program, at } = this;
    const { code } = program;
    const argument = env.content as Lazy;
    const attrs = forceAttrs(argument, program.positionAt(at));
    const { shape } = attrs;
    const count = code[pattern + Pattern.Count]!;
    const isNamed = code[at + Node.Parameter] !== absent;
    const slots = (env.content = new Array<Lazy>(isNamed ? count + 1 : count));
    if (code[pattern + Pattern.ShapeId] !== shape.id) locateFormals(program, pattern, shape);
    let used = 0;
    for (let i = 0, formal = pattern + Pattern.Formals; i < count; i++, formal += Formal.Size) {
      const index = code[formal + Formal.Index]!;
      const given = index >= 0 ? attrs.at(index) : attrs.getBelow(program.constantAt(formal + Formal.Name));
      if (given !== undefined) {
        slots[i] = given;
        used++;
      } else {
        const fallback = code[formal + Formal.Fallback]!;
        if (fallback === absent) throw mismatch(this.describe(), attrs);
        slots[i] = program.delay(fallback, env);
      }
    }
    if (!code[pattern + Pattern.Ellipsis] && used !== attrs.size) throw mismatch(this.describe(), attrs);
    if (isNamed) slots[count] = argument;
  }
}

function locateFormals(program: Program, pattern: Address, shape: Shape): void {
  const { code } = program;
  // Forgotten first, in case the stack overflows half-way.
  code[pattern + Pattern.ShapeId] = absent;
  const count = code[pattern + Pattern.Count]!;
  for (let i = 0, formal = pattern + Pattern.Formals; i < count; i++, formal += Formal.Size)
    code[formal + Formal.Index] = shape.indexOf(program.constantAt(formal + Formal.Name));
  code[pattern + Pattern.ShapeId] = shape.id;
}

function describePattern(program: Program, pattern: Address): Signature["pattern"] {
  const { code } = program;
  const formals = [];
  const count = code[pattern + Pattern.Count]!;
  for (let i = 0, formal = pattern + Pattern.Formals; i < count; i++, formal += Formal.Size) {
    formals.push({
      name: program.constantAt<string>(formal + Formal.Name),
      position: program.positionIn(formal + Formal.Position),
      optional: code[formal + Formal.Fallback] !== absent,
    });
  }
  return { formals, ellipsis: code[pattern + Pattern.Ellipsis] !== 0 };
}

/** An unexpected argument comes first, since a misspelt one also leaves another missing. */
function mismatch(signature: Signature, attrs: Attrs): EvalError {
  const { formals, ellipsis } = signature.pattern!;
  const subject = signature.name === undefined ? "this function" : `function '${signature.name}'`;
  const names = formals.map((formal) => formal.name);
  const extra = ellipsis ? undefined : attrs.names.find((name) => !names.includes(name));
  if (extra !== undefined) {
    return new EvalError(
      "unexpected-argument",
      `${subject} was called with the unexpected argument '${extra}'`,
      {
        position: attrs.positionOf(extra) || signature.position,
        misspelt: { name: extra, among: () => names },
        hint: "remove the argument, or add it or '...' to the function's pattern",
      },
    );
  }
  const { name, position } = formals.find((each) => !each.optional && !attrs.has(each.name))!;
  return new EvalError("missing-argument", `${subject} was called without its required argument '${name}'`, {
    position,
    hint: `pass '${name}', or give it a default as in '${name} ? null'`,
  });
}

function functionAt(program: Program, at: Address): CompiledFunction {
  return (program.constants[program.code[at + Node.Code]!] ??= new CompiledFunction(
    program,
    at,
  )) as CompiledFunction;
}

export function makeLambda(program: Program, at: Address, env: Env): Lambda {
  return new Lambda(functionAt(program, at), env);
}

export function makeCall(program: Program, at: Address, env: Env): Value {
  const { code } = program;
  const items = at + Sequence.Items;
  const count = code[at + Sequence.Count]! - 1;
  const position = program.positionAt(at);
  const lineage = env.lineage?.step(at);
  const callee = program.evaluate(code[items]!, env);
  // A builtin that forces its arguments anyway needs no thunks.
  const isStrict = callee instanceof Primop && callee.strict && callee.missing === count;
  const a = isStrict ? program.evaluate(code[items + 1]!, env) : program.delay(code[items + 1]!, env);
  if (count === 1) return call(callee, a, position, lineage);
  const b = isStrict ? program.evaluate(code[items + 2]!, env) : program.delay(code[items + 2]!, env);
  if (count === 2) return call2(callee, a, b, position, lineage);
  const c = isStrict ? program.evaluate(code[items + 3]!, env) : program.delay(code[items + 3]!, env);
  return call3(callee, a, b, c, position, lineage);
}
