// The arrays that hold the members of sets, scopes and lists. A thunk that has been forced is mostly replaced there by
// its value, since half of the thunks that a NixOS system would otherwise keep are such.
import { force, Thunk } from "./thunk.ts";
import { isKnownByHolder, type Lazy, type List, type Value } from "./values.ts";

/** A slot is empty until its member is made. */
export type Slots = (Lazy | undefined)[];

export function forceSlot(slots: Slots, index: number, thunk: Thunk): Value {
  const value = force(thunk);
  if (!isKnownByHolder(value)) slots[index] = value;
  return value;
}

export function forceItem(list: List, index: number): Value {
  const lazy = list[index] as Lazy;
  return lazy instanceof Thunk ? forceSlot(list as Slots, index, lazy) : lazy;
}
