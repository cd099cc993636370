// The expressions that look a name up: `a.b`, `a ? b`, and variables that come from a `with`.
import { Attrs } from "../values/attrs.ts";
import {
  type Address,
  Child,
  Inherited,
  Lookup,
  Op,
  Select,
  Sequence,
  WithVariable,
} from "../compiler/instructions.ts";
import { forceAttrs, forcePlainString, missingAttribute, typeError } from "../values/expect.ts";
import type { Position } from "../sources.ts";
import { undefinedVariable } from "../syntax/resolver.ts";
import type { WithChain } from "../syntax/tree.ts";
import { force } from "../values/thunk.ts";
import type { Lazy, List, Value } from "../values/values.ts";
import { ancestor, type Env } from "./env.ts";
import type { Program } from "./program.ts";

/** The index of a node's name in the top layer of a set. The node notes it for the next set of that shape. */
function indexIn(program: Program, at: Address, { shape }: Attrs): number {
  const { code } = program;
  if (code[at + Lookup.ShapeId] !== shape.id) {
    code[at + Lookup.Index] = shape.indexOf(program.constantAt(at + Lookup.Name));
    code[at + Lookup.ShapeId] = shape.id;
  }
  return code[at + Lookup.Index]!;
}

function lookUp(program: Program, at: Address, attrs: Attrs): Lazy | undefined {
  const index = indexIn(program, at, attrs);
  return index >= 0 ? attrs.at(index) : attrs.getBelow(program.constantAt(at + Lookup.Name));
}

function selectFrom(program: Program, at: Address, value: Value): Value {
  if (value instanceof Attrs) {
    const index = indexIn(program, at, value);
    if (index >= 0) return value.forceAt(index);
    const found = value.getBelow(program.constantAt(at + Lookup.Name));
    if (found !== undefined) return force(found);
  }
  throw cannotSelect(value, program.constantAt(at + Lookup.Name), program.positionAt(at));
}

function cannotSelect(value: Value, name: string, position: Position): unknown {
  if (value instanceof Attrs) return missingAttribute(value, name, position);
  return typeError(`a set with the attribute '${name}'`, value, position);
}

export function select(program: Program, at: Address, env: Env): Value {
  return selectFrom(program, at, program.evaluate(program.code[at + Select.Subject]!, env));
}

export function selectInherited(program: Program, at: Address, sources: Env): Value {
  return selectFrom(
    program,
    at,
    force((sources.content as List)[program.code[at + Inherited.Source]!] as Lazy),
  );
}

export function selectComputed(program: Program, at: Address, env: Env): Value {
  const value = program.evaluate(program.code[at + Child.First]!, env);
  const name = computeName(program, program.code[at + Child.Second]!, env);
  const found = value instanceof Attrs ? value.get(name) : undefined;
  if (found === undefined) throw cannotSelect(value, name, program.positionAt(at));
  return force(found);
}

function computeName(program: Program, at: Address, env: Env): string {
  return forcePlainString(program.evaluate(at, env), program.positionAt(at));
}

export function selectOr(program: Program, at: Address, env: Env): Value {
  const last = program.code[at + Sequence.Count]! - 1;
  const found = follow(program, at, env, last);
  return found === undefined
    ? program.evaluate(program.code[at + Sequence.Items + last]!, env)
    : force(found);
}

export function hasPath(program: Program, at: Address, env: Env): boolean {
  return follow(program, at, env, program.code[at + Sequence.Count]!) !== undefined;
}

/** Follows the names before the item `end`, and gives nothing where the path breaks off. What it finds is not forced. */
function follow(program: Program, at: Address, env: Env, end: number): Lazy | undefined {
  const { code } = program;
  let current: Lazy | undefined = program.evaluate(code[at + Sequence.Items]!, env);
  for (let i = 1; i < end && current !== undefined; i++) {
    const step = code[at + Sequence.Items + i]!;
    const value = force(current);
    if (program.operationAt(step) === Op.Name) {
      current = value instanceof Attrs ? lookUp(program, step, value) : undefined;
    } else {
      const name = computeName(program, step, env);
      current = value instanceof Attrs ? value.get(name) : undefined;
    }
  }
  return current;
}

export function withVariable(program: Program, at: Address, env: Env): Value {
  const innermost = ancestor(env, program.code[at + WithVariable.Depth]!);
  let scope = innermost;
  for (let chain = program.constantAt<WithChain>(at + WithVariable.Chain); ; chain = chain.outer) {
    const found = lookUp(program, at, forceAttrs(scope.content as Lazy, program.positionAt(at)));
    if (found !== undefined) return force(found);
    if (chain.outer === undefined) throw notInScope(program, at, innermost);
    scope = ancestor(scope, chain.distance);
  }
}

function notInScope(program: Program, at: Address, innermost: Env): unknown {
  const variable = { name: program.constantAt<string>(at + Lookup.Name), position: program.positionAt(at) };
  return undefinedVariable(variable, () => [
    ...program.nix.globals.keys(),
    ...namesFromWith(innermost, program.constantAt(at + WithVariable.Chain)),
  ]);
}

function namesFromWith(scope: Env, chain: WithChain): readonly string[] {
  const { names } = forceAttrs(scope.content as Lazy);
  return chain.outer ? [...names, ...namesFromWith(ancestor(scope, chain.distance), chain.outer)] : names;
}
