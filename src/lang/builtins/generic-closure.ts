// `builtins.genericClosure`.
import type { Builtin } from "../builtin.ts";
import { call } from "../call.ts";
import { lessThan } from "../values/compare.ts";
import { forceAttrs, forceCallable, forceList, requireAttribute } from "../values/expect.ts";
import type { Runtime } from "../runtime.ts";
import { force } from "../values/thunk.ts";
import {
  Float,
  isInteger,
  isString,
  Path,
  textOf,
  toInteger,
  type Lazy,
  type Value,
} from "../values/values.ts";

export function genericClosure(nix: Runtime): Builtin {
  return {
    name: "genericClosure",
    args: ["options"],
    doc: "Given `{ startSet, operator }`, lists the sets in `startSet` and all that `operator` leads to from them, breadth first. Each has a `key`, and one whose key was seen is skipped.",
    run(options) {
      const attrs = forceAttrs(options);
      const queue = [...forceList(requireAttribute(attrs, "startSet"))];
      if (queue.length === 0) return queue;
      const operator = forceCallable(requireAttribute(attrs, "operator"));
      const keys = new Keys(nix);
      const result: Lazy[] = [];
      for (const item of queue) {
        if (!keys.add(force(requireAttribute(forceAttrs(item), "key")))) continue;
        result.push(item);
        for (const next of forceList(call(operator, item))) {
          force(next);
          queue.push(next);
        }
      }
      return result;
    },
  };
}

/** A set of keys, which must be comparable with each other. */
class Keys {
  private readonly scalars = new Set<unknown>();
  /** The keys that are lists, in order. Of the others it holds the first, to check later ones against. */
  private readonly sorted: Value[] = [];

  constructor(private readonly nix: Runtime) {}

  /** Whether the key is new. */
  add(key: Value): boolean {
    const scalar = scalarOf(key);
    if (scalar === undefined) return this.insert(key);
    const first = this.sorted[0];
    if (first === undefined) this.sorted.push(key);
    else if (!(key instanceof Path && first instanceof Path)) lessThan(this.nix, key, first);
    return this.scalars.size < this.scalars.add(scalar).size;
  }

  private insert(key: Value): boolean {
    let [low, high] = [0, this.sorted.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (lessThan(this.nix, key, this.sorted[middle] as Value)) high = middle;
      else low = middle + 1;
    }
    if (low > 0 && !lessThan(this.nix, this.sorted[low - 1] as Value, key)) return false;
    this.sorted.splice(low, 0, key);
    return true;
  }
}

function scalarOf(key: Value): unknown {
  if (isString(key)) return textOf(key);
  if (key instanceof Path) return key.location;
  if (key instanceof Float) return (Number.isInteger(key.value) && toInteger(BigInt(key.value))) || key.value;
  return isInteger(key) ? key : undefined;
}
