// Compiles sets and `let`.
import { Attrs } from "../attrs.ts";
import { Shape } from "../shape.ts";
import { EvalError } from "../errors.ts";
import { forceAttrs, forcePlainString } from "../expect.ts";
import { describePlace, type Position } from "../sources.ts";
import { loneBinding } from "../syntax/resolver.ts";
import type { AttrsExpression, Binding, DynamicBinding, Expression, Let } from "../syntax/tree.ts";
import { force, Thunk, type Code } from "../thunk.ts";
import type { Lazy, Value } from "../values.ts";
import type { Compiler } from "./compiler.ts";
import { Env, onlySlot, type Evaluate } from "./env.ts";
import { Lookup } from "./lookups.ts";
import { delayAll, type Operand } from "./operand.ts";

/** Selects one name of an `inherit (source) …`. */
class Inherited extends Lookup implements Code<Lazy> {
  constructor(
    name: string,
    readonly position: Position,
    /** The index of its source. */
    readonly source: number,
  ) {
    super(name);
  }

  run(source: Lazy): Value {
    return this.select(force(source), this.position);
  }
}

const allSet = (): number => Infinity;
const inOrder = (slot: number): number => slot;
const noneSet = (): number => 0;

/** Makes the values of a list of bindings. */
class Members {
  private readonly sources: Operand[] = [];
  private readonly members: (Operand | Inherited)[];

  /** `firstUnset` says which slots of the scope cannot be read yet when a slot is filled. */
  constructor(compiler: Compiler, bindings: readonly Binding[], firstUnset: (slot: number) => number) {
    let indices: Map<Expression, number> | undefined;
    this.members = bindings.map(({ kind, name, position, value }, slot) => {
      if (kind !== "inherit-from") return compiler.operand(value, name, firstUnset(slot));
      indices ??= new Map();
      if (!indices.has(value)) {
        indices.set(value, this.sources.length);
        this.sources.push(compiler.operand(value, undefined, firstUnset(0)));
      }
      return new Inherited(name, position, indices.get(value)!);
    });
  }

  allocate(): Lazy[] {
    return new Array<Lazy>(this.members.length);
  }

  fill(slots: Lazy[], env: Env): Lazy[] {
    const members = this.members;
    if (this.sources.length === 0) {
      for (let i = 0; i < members.length; i++) slots[i] = (members[i] as Operand).delay(env);
      return slots;
    }
    const sources = delayAll(this.sources, env);
    for (let i = 0; i < members.length; i++) {
      const member = members[i]!;
      slots[i] =
        member instanceof Inherited ? new Thunk(member, sources[member.source] as Lazy) : member.delay(env);
    }
    return slots;
  }

  /** A new scope in which the members are variables. */
  scope(up: Env): Env {
    const slots = this.allocate();
    const env = new Env(up, slots);
    this.fill(slots, env);
    return env;
  }
}

export function compileLet(compiler: Compiler, { bindings, body }: Let): Evaluate {
  const only = loneBinding(bindings);
  if (only !== undefined)
    return letOne(compiler.operand(only.value, only.name, onlySlot), compiler.compile(body));
  return letMany(new Members(compiler, bindings, inOrder), compiler.compile(body));
}

function letOne(value: Operand, body: Evaluate): Evaluate {
  return (up) => {
    const env = new Env(up, null);
    env.content = value.delay(env);
    return body(env);
  };
}

function letMany(members: Members, body: Evaluate): Evaluate {
  return (up) => body(members.scope(up));
}

export function compileAttrs(compiler: Compiler, node: AttrsExpression): Evaluate {
  const { bindings, dynamic } = node;
  const shape = new Shape(
    bindings.map((binding) => binding.name),
    bindings.map((binding) => binding.position),
  );
  const addDynamic = dynamic.length === 0 ? undefined : compileDynamic(compiler, dynamic);
  if (node.recursive) return compileRecursive(compiler, bindings, shape, addDynamic);
  return plainSet(shape, new Members(compiler, bindings, allSet), addDynamic);
}

type Extend = (attrs: Attrs, env: Env) => Attrs;

function plainSet(shape: Shape, members: Members, addDynamic: Extend | undefined): Evaluate {
  return (env) => {
    const attrs = new Attrs(shape, members.fill(members.allocate(), env));
    return addDynamic === undefined ? attrs : addDynamic(attrs, env);
  };
}

function compileRecursive(
  compiler: Compiler,
  bindings: readonly Binding[],
  shape: Shape,
  addDynamic: Extend | undefined,
): Evaluate {
  const overrides = shape.names.indexOf("__overrides");
  // A member must not copy a slot that `__overrides` may replace.
  const members = new Members(compiler, bindings, overrides < 0 ? inOrder : noneSet);
  return (up) => {
    const env = members.scope(up);
    const slots = env.content as Lazy[];
    const attrs = overrides < 0 ? new Attrs(shape, slots) : override(shape, slots, overrides);
    return addDynamic === undefined ? attrs : addDynamic(attrs, env);
  };
}

/** Applies `__overrides`, which replaces attributes for the set's own members too. */
function override(shape: Shape, slots: Lazy[], overridesSlot: number): Attrs {
  const overrides = forceAttrs(slots[overridesSlot] as Lazy, shape.positionAt(overridesSlot));
  overrides.names.forEach((name, i) => {
    const slot = shape.indexOf(name);
    if (slot >= 0) slots[slot] = overrides.values[i] as Lazy;
  });
  return new Attrs(shape, slots).update(overrides);
}

function compileDynamic(compiler: Compiler, dynamic: readonly DynamicBinding[]): Extend {
  const compiled = dynamic.map(({ name, position, value }) => ({
    computeName: compiler.compile(name),
    positions: [position],
    value: compiler.operand(value),
  }));
  return (attrs, env) => {
    for (const { computeName, positions, value } of compiled) {
      const computed = computeName(env);
      if (computed === null) continue;
      const name = forcePlainString(computed, positions[0]);
      if (attrs.has(name)) {
        const first = describePlace(compiler.nix.sources.locate(attrs.positionOf(name)));
        throw new EvalError(
          "duplicate-attribute",
          `dynamic attribute '${name}' is already defined at ${first}`,
          {
            position: positions[0],
          },
        );
      }
      attrs = attrs.update(new Attrs(Shape.of([name], positions), [value.delay(env)]));
    }
    return attrs;
  };
}
