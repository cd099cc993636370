// Reads variables. Most members of a `let` are made here, when they are first read.
import { type Address, Variable } from "../compiler/instructions.ts";
import { forceSlot, type Slots } from "../values/slots.ts";
import { force, Thunk } from "../values/thunk.ts";
import { isKnownByHolder, type Lazy, type Value } from "../values/values.ts";
import { ancestor, type Env, onlySlot } from "./env.ts";
import type { Program } from "./program.ts";

export function readVariable(program: Program, at: Address, env: Env): Lazy {
  const { code } = program;
  const scope = ancestor(env, code[at + Variable.Depth]!);
  const slot = code[at + Variable.Slot]!;
  const lazy = slot === onlySlot ? (scope.content as Lazy | undefined) : (scope.content as Slots)[slot];
  return lazy === undefined ? define(program, at, scope) : lazy;
}

export function forceVariable(program: Program, at: Address, env: Env): Value {
  const { code } = program;
  const scope = ancestor(env, code[at + Variable.Depth]!);
  const slot = code[at + Variable.Slot]!;
  let lazy = slot === onlySlot ? (scope.content as Lazy | undefined) : (scope.content as Slots)[slot];
  if (lazy === undefined) lazy = define(program, at, scope);
  if (!(lazy instanceof Thunk)) return lazy;
  if (slot !== onlySlot) return forceSlot(scope.content as Slots, slot, lazy);
  const value = force(lazy);
  if (!isKnownByHolder(value)) scope.content = value;
  return value;
}

function define(program: Program, at: Address, scope: Env): Lazy {
  const { code } = program;
  const slot = code[at + Variable.Slot]!;
  const lazy = program.delay(code[code[at + Variable.Definition]!]!, scope);
  if (slot === onlySlot) scope.content = lazy;
  else (scope.content as Slots)[slot] = lazy;
  return lazy;
}
