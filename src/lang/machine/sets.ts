// Makes sets, and the scopes of `let` and `rec`.
import { Attrs, type Slot } from "../values/attrs.ts";
import { absent, type Address, Dynamic, Members, Op } from "../compiler/instructions.ts";
import { EvalError } from "../errors.ts";
import { forceAttrs, forcePlainString } from "../values/expect.ts";
import { LateMembers, lateMinimum } from "../values/late-members.ts";
import { Shape } from "../values/shape.ts";
import { describePlace, type Position } from "../sources.ts";
import type { Lazy } from "../values/values.ts";
import { Env } from "./env.ts";
import type { Program } from "./program.ts";

function allocate(program: Program, at: Address): Lazy[] {
  return new Array<Lazy>(program.code[at + Members.Count]!);
}

function fill(program: Program, at: Address, slots: Lazy[], env: Env): Lazy[] {
  const sources = sourcesOf(program, at, env);
  for (let i = 0; i < slots.length; i++) slots[i] = delayMember(program, at, i, env, sources);
  return slots;
}

/** The scope of the members that are inherited from other sets. */
function sourcesOf(program: Program, at: Address, env: Env): Env {
  const inheritedFrom = program.code[at + Members.Sources]!;
  return inheritedFrom === absent ? env : new Env(Env.root, program.delayAll(inheritedFrom, env));
}

function delayMember(program: Program, at: Address, index: number, env: Env, sources: Env): Lazy {
  const member = program.code[at + Members.Items + index]!;
  return program.delay(member, program.operationAt(member) === Op.Inherited ? sources : env);
}

/** A new scope in which the members are variables. */
export function scopeOf(program: Program, at: Address, up: Env): Env {
  const slots = allocate(program, at);
  const env = new Env(up, slots);
  fill(program, at, slots, env);
  return env;
}

function shapeOf(program: Program, at: Address): Shape {
  return program.constantAt<Shape | undefined>(at + Members.Shape) ?? makeShape(program, at);
}

function makeShape(program: Program, at: Address): Shape {
  const { code, constants } = program;
  const index = code[at + Members.Shape]!;
  const count = code[at + Members.Count]!;
  const names = new Array<string>(count);
  const positions = new Array<Position>(count);
  for (let i = 0; i < count; i++) {
    names[i] = constants[index + 1 + i] as string;
    positions[i] = program.positionIn(at + Members.Items + count + i);
  }
  return (constants[index] = new Shape(names, positions));
}

export function plainSet(program: Program, at: Address, env: Env): Attrs {
  const isLarge = program.code[at + Members.Count]! >= lateMinimum;
  const slots = isLarge ? lateSlots(program, at, env) : fill(program, at, allocate(program, at), env);
  return withDynamic(program, at, env, new Attrs(shapeOf(program, at), slots));
}

/** Variables are read at once, since `__overrides` may yet replace them. */
function lateSlots(program: Program, at: Address, env: Env): Slot[] {
  const sources = sourcesOf(program, at, env);
  const late = new LateMembers(shapeOf(program, at), (i) => delayMember(program, at, i, env, sources));
  const slots: Slot[] = allocate(program, at);
  for (let i = 0; i < slots.length; i++) {
    const member = program.code[at + Members.Items + i]!;
    slots[i] = program.operationAt(member) === Op.Variable ? program.delay(member, env) : late;
  }
  return slots;
}

export function recursiveSet(program: Program, at: Address, up: Env): Attrs {
  const env = scopeOf(program, at, up);
  return withDynamic(program, at, env, new Attrs(shapeOf(program, at), env.content as Lazy[]));
}

/** `__overrides` replaces attributes for the set's own members too. */
export function overriddenSet(program: Program, at: Address, up: Env): Attrs {
  const env = scopeOf(program, at, up);
  const shape = shapeOf(program, at);
  const slots = env.content as Lazy[];
  const own = shape.indexOf("__overrides");
  const overrides = forceAttrs(slots[own] as Lazy, shape.positionAt(own));
  overrides.names.forEach((name, i) => {
    const slot = shape.indexOf(name);
    if (slot >= 0) slots[slot] = overrides.values[i] as Lazy;
  });
  return withDynamic(program, at, env, new Attrs(shape, slots).update(overrides));
}

function withDynamic(program: Program, at: Address, env: Env, attrs: Attrs): Attrs {
  const { code } = program;
  const first = code[at + Members.Rest]!;
  for (let binding = first; binding !== absent; binding = code[binding + Dynamic.Next]!)
    attrs = addDynamic(program, binding, env, attrs);
  return attrs;
}

function addDynamic(program: Program, binding: Address, env: Env, attrs: Attrs): Attrs {
  const { code } = program;
  const computed = program.evaluate(code[binding + Dynamic.Name]!, env);
  if (computed === null) return attrs;
  const position = program.positionIn(binding + Dynamic.Position);
  const name = forcePlainString(computed, position);
  if (attrs.has(name)) {
    const first = describePlace(program.nix.sources.locate(attrs.positionOf(name)));
    throw new EvalError("duplicate-attribute", `dynamic attribute '${name}' is already defined at ${first}`, {
      position,
    });
  }
  return attrs.update(
    new Attrs(Shape.of([name], [position]), [program.delay(code[binding + Dynamic.Value]!, env)]),
  );
}
