// Makes sets, and the scopes of `let` and `rec`.
import { Attrs } from "../values/attrs.ts";
import { absent, type Address, Dynamic, Members, Op } from "../compiler/instructions.ts";
import { EvalError } from "../errors.ts";
import { forceAttrs, forcePlainString } from "../values/expect.ts";
import type { Slots } from "../values/slots.ts";
import { Thunk } from "../values/thunk.ts";
import { type Definitions, OnePosition } from "../values/definitions.ts";
import { Shape } from "../values/shape.ts";
import { describePlace, type Position } from "../sources.ts";
import type { Lazy } from "../values/values.ts";
import { Env, innerScope } from "./env.ts";
import type { Program } from "./program.ts";

function allocate(program: Program, at: Address): Slots {
  return new Array<Lazy>(program.code[at + Members.Count]!);
}

/**
 * Fills the slots that cannot wait, and says whether any is left. Variables are read at once, since `__overrides`
 * may yet replace them. Constants and paths must not keep the scope alive, and members that are inherited from one
 * expression share its thunk.
 */
function fill(program: Program, at: Address, slots: Slots, env: Env): boolean {
  const { code } = program;
  const inheritedFrom = code[at + Members.Sources]!;
  const sources = inheritedFrom === absent ? env : new Env(Env.root, program.delayAll(inheritedFrom, env));
  let isLeft = false;
  for (let i = 0; i < slots.length; i++) {
    const member = code[at + Members.Items + i]!;
    const operation = program.operationAt(member);
    if (operation === Op.Variable || operation === Op.Constant || operation === Op.Path)
      slots[i] = program.delay(member, env);
    else if (operation === Op.Inherited) slots[i] = new Thunk(program, sources, member);
    else isLeft = true;
  }
  return isLeft;
}

/** A new scope in which the members are variables. */
export function scopeOf(program: Program, at: Address, up: Env): Env {
  const slots = allocate(program, at);
  const env = innerScope(up, slots);
  fill(program, at, slots, env);
  return env;
}

/** What all the sets from one expression share. */
class Literal implements Definitions<Env> {
  readonly shape: Shape;

  constructor(
    private readonly program: Program,
    private readonly at: Address,
  ) {
    const names = new Array<string>(program.code[at + Members.Count]!);
    for (let i = 0; i < names.length; i++)
      names[i] = program.constantAt(at + Members.Items + names.length + i);
    this.shape = Shape.of(names);
  }

  positionOf(name: string): Position {
    const { shape } = this;
    return this.program.positionIn(this.at + Members.Items + 2 * shape.names.length + shape.indexOf(name));
  }

  make(env: Env, _name: string, index: number): Lazy {
    return this.program.delay(this.program.code[this.at + Members.Items + index]!, env);
  }
}

/** `env` is needed if a slot is empty. */
function makeSet(program: Program, at: Address, slots: Slots, env: Env | undefined): Attrs {
  const literal = (program.constants[program.code[at + Members.Literal]!] ??= new Literal(
    program,
    at,
  )) as Literal;
  return new Attrs(literal.shape, slots, literal, env);
}

export function plainSet(program: Program, at: Address, env: Env): Attrs {
  const slots = allocate(program, at);
  const scope = fill(program, at, slots, env) ? env : undefined;
  return withDynamic(program, at, env, makeSet(program, at, slots, scope));
}

/** All members are made at once. The set would not notice those that variables made, and would keep its scope for ever. */
function setOfScope(program: Program, at: Address, env: Env): Attrs {
  const slots = env.content as Slots;
  for (let i = 0; i < slots.length; i++)
    if (slots[i] === undefined) slots[i] = program.delay(program.code[at + Members.Items + i]!, env);
  return makeSet(program, at, slots, undefined);
}

export function recursiveSet(program: Program, at: Address, up: Env): Attrs {
  const env = scopeOf(program, at, up);
  return withDynamic(program, at, env, setOfScope(program, at, env));
}

/** `__overrides` replaces attributes for the set's own members too. */
export function overriddenSet(program: Program, at: Address, up: Env): Attrs {
  const env = scopeOf(program, at, up);
  const slots = env.content as Slots;
  const attrs = setOfScope(program, at, env);
  const { shape } = attrs;
  const overrides = forceAttrs(attrs.at(shape.indexOf("__overrides")), attrs.positionOf("__overrides"));
  overrides.names.forEach((name, i) => {
    const slot = shape.indexOf(name);
    if (slot >= 0) slots[slot] = overrides.values[i] as Lazy;
  });
  return withDynamic(program, at, env, attrs.update(overrides));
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
  const value = program.delay(code[binding + Dynamic.Value]!, env);
  return attrs.update(new Attrs(Shape.of([name]), [value], new OnePosition(position)));
}
