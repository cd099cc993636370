// Compiles the expressions that look something up: variables, `a.b` and `a ? b`.
import { Attrs } from "../attrs.ts";
import { forceAttrs, forcePlainString, missingAttribute, typeError } from "../expect.ts";
import type { Position } from "../sources.ts";
import { undefinedVariable } from "../syntax/resolver.ts";
import type { AttributeName, HasAttribute, Select, Variable, WithChain } from "../syntax/tree.ts";
import { force } from "../thunk.ts";
import type { Lazy, Value } from "../values.ts";
import type { Compiler } from "./compiler.ts";
import { ancestor, onlySlot, readVariable, type Env, type Evaluate } from "./env.ts";
import type { Operand } from "./operand.ts";

/** Looks up one name, and remembers where it was in the last shape. */
export class Lookup {
  private shapeId = 0;
  private index = -1;

  constructor(readonly name: string) {}

  in(attrs: Attrs): Lazy | undefined {
    if (attrs.shape.id !== this.shapeId) {
      this.shapeId = attrs.shape.id;
      this.index = attrs.shape.indexOf(this.name);
    }
    return this.index >= 0 ? attrs.slots[this.index] : attrs.getBelow(this.name);
  }

  /** `value.name`. */
  select(value: Value, position: Position): Value {
    const found = value instanceof Attrs ? this.in(value) : undefined;
    if (found === undefined) throw cannotSelect(value, this.name, position);
    return force(found);
  }
}

function cannotSelect(value: Value, name: string, position: Position): unknown {
  if (value instanceof Attrs) return missingAttribute(value, name, position);
  return typeError(`a set with the attribute '${name}'`, value, position);
}

export function compileVariable(compiler: Compiler, node: Variable): Evaluate {
  return node.withs === undefined ? compileLocal(node.depth, node.slot) : compileWithVariable(compiler, node);
}

function compileLocal(depth: number, slot: number): Evaluate {
  if (depth === 0 && slot === onlySlot) return forceInnermost;
  return (env) => force(readVariable(env, depth, slot));
}

const forceInnermost: Evaluate = (env) => force(env.content);

function compileWithVariable(compiler: Compiler, node: Variable): Evaluate {
  const lookup = new Lookup(node.name);
  return (env) => {
    let scope = ancestor(env, node.depth);
    for (let chain = node.withs!; ; chain = chain.outer) {
      const found = lookup.in(forceAttrs(scope.content, node.position));
      if (found !== undefined) return force(found);
      if (chain.outer === undefined) break;
      scope = ancestor(scope, chain.distance);
    }
    throw undefinedVariable(node, () => [
      ...compiler.globals.keys(),
      ...namesFromWith(ancestor(env, node.depth), node.withs!),
    ]);
  };
}

function namesFromWith(scope: Env, chain: WithChain): readonly string[] {
  const { names } = forceAttrs(scope.content);
  return chain.outer ? [...names, ...namesFromWith(ancestor(scope, chain.distance), chain.outer)] : names;
}

/** A step of an attribute path: a fixed name, or code that computes one. */
type Step = Lookup | ((env: Env) => string);

function compileStep(compiler: Compiler, name: AttributeName): Step {
  if (typeof name === "string") return new Lookup(name);
  const evaluate = compiler.compile(name);
  const { position } = name;
  return (env) => forcePlainString(evaluate(env), position);
}

/** Follows a path, and gives nothing where it breaks off. What it finds at the end is not forced. */
function follow(start: Lazy, steps: readonly Step[], env: Env): Lazy | undefined {
  let current: Lazy | undefined = start;
  for (let i = 0; i < steps.length && current !== undefined; i++) {
    const step = steps[i]!;
    const value = force(current);
    if (step instanceof Lookup) {
      current = value instanceof Attrs ? step.in(value) : undefined;
    } else {
      const name = step(env);
      current = value instanceof Attrs ? value.get(name) : undefined;
    }
  }
  return current;
}

export function compileHas(compiler: Compiler, node: HasAttribute): Evaluate {
  const subject = compiler.compile(node.subject);
  const steps = node.path.map((name) => compileStep(compiler, name));
  return (env) => follow(subject(env), steps, env) !== undefined;
}

export function compileSelect(compiler: Compiler, node: Select): Evaluate {
  const { subject, path, fallback, position } = node;
  if (fallback !== undefined) {
    const steps = path.map((name) => compileStep(compiler, name));
    return selectOr(compiler.compile(subject), steps, compiler.thunk(fallback, undefined));
  }
  const first = compileStep(compiler, path[0]!);
  let result =
    first instanceof Lookup &&
    subject.kind === "variable" &&
    subject.depth >= 0 &&
    subject.withs === undefined
      ? selectFromVariable(subject.depth, subject.slot, first, position)
      : selectOne(compiler.compile(subject), first, position);
  for (let i = 1; i < path.length; i++) result = selectOne(result, compileStep(compiler, path[i]!), position);
  return result;
}

/** `lib.name`, which is by far the commonest select. */
function selectFromVariable(depth: number, slot: number, lookup: Lookup, position: Position): Evaluate {
  return (env) => lookup.select(force(readVariable(env, depth, slot)), position);
}

function selectOr(subject: Evaluate, steps: readonly Step[], fallback: Operand): Evaluate {
  return (env) => {
    const found = follow(subject(env), steps, env);
    return found === undefined ? fallback.run(env) : force(found);
  };
}

function selectOne(subject: Evaluate, step: Step, position: Position): Evaluate {
  if (step instanceof Lookup) return (env) => step.select(subject(env), position);
  return (env) => {
    const value = subject(env);
    const name = step(env);
    const found = value instanceof Attrs ? value.get(name) : undefined;
    if (found === undefined) throw cannotSelect(value, name, position);
    return force(found);
  };
}
