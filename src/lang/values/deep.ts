// Forcing a value all the way down.
import { Attrs } from "./attrs.ts";
import { addFrame } from "../errors.ts";
import type { Runtime } from "../runtime.ts";
import { force } from "./thunk.ts";
import { isList, type Lazy, type Value } from "./values.ts";

/** Forces every item and attribute. A value that contains itself is fine. */
export function forceDeep(nix: Runtime, lazy: Lazy, seen = new Set<Value>()): Value {
  const value = force(lazy);
  if (!(isList(value) || value instanceof Attrs) || seen.has(value)) return value;
  seen.add(value);
  nix.stack.nested(() => {
    if (isList(value)) for (const item of value) forceDeep(nix, item, seen);
    else mapAttributes(value, (member) => forceDeep(nix, member, seen));
  });
  return value;
}

/** Visits each attribute. An error says which one it came from. */
export function mapAttributes<T>(attrs: Attrs, visit: (value: Lazy, name: string) => T): T[] {
  const { names, values } = attrs;
  return names.map((name, i) => {
    try {
      return visit(values[i] as Lazy, name);
    } catch (thrown) {
      throw addFrame(thrown, "attribute", name, attrs.positionOf(name));
    }
  });
}
