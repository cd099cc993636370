// Prints a value as `nix-instantiate --eval` does.
import { Attrs } from "../values/attrs.ts";
import { ContextBuilder } from "../values/context.ts";
import type { Runtime } from "../runtime.ts";
import { peek, type Thunk } from "../values/thunk.ts";
import { Float, isList, isString, Lambda, Path, Primop, type Lazy } from "../values/values.ts";
import { formatGeneral } from "./float.ts";
import { chevrons, quoteName, quoteString } from "./literals.ts";

/** It forces nothing: what is not yet evaluated is `<CODE>`. The strings' contexts go to `context`. */
export function printClassic(nix: Runtime, root: Lazy, context = new ContextBuilder()): string {
  const seen = new Set<Lazy>();

  function print(lazy: Lazy): string {
    const value = peek(lazy);
    if (value === undefined)
      return (lazy as Thunk).isRunning ? chevrons("potential infinite recursion") : "<CODE>";
    if (isString(value)) return quoteString(context.take(value));
    if (value instanceof Attrs) {
      const { names, values } = value;
      return members(
        value,
        "{ ",
        "}",
        names.length,
        (i) => `${quoteName(names[i]!)} = ${print(values[i] as Lazy)}; `,
      );
    }
    // Nix knows a list by the place that holds it, and a set by its attributes.
    if (isList(value)) return members(lazy, "[ ", "]", value.length, (i) => `${print(value[i] as Lazy)} `);
    if (value instanceof Path) return nix.host.pathToString(value.location);
    if (value instanceof Float) return formatGeneral(value.value);
    if (value instanceof Lambda) return "<LAMBDA>";
    if (value instanceof Primop) return value.given.length === 0 ? "<PRIMOP>" : "<PRIMOP-APP>";
    return String(value);
  }

  function members(
    identity: Lazy,
    open: string,
    close: string,
    count: number,
    member: (i: number) => string,
  ): string {
    if (count > 0 && seen.has(identity)) return chevrons("repeated");
    seen.add(identity);
    return nix.stack.nested(() => open + Array.from({ length: count }, (_, i) => member(i)).join("") + close);
  }

  // The root is a copy in Nix, so a list that contains itself is opened once more.
  const value = peek(root);
  return print(isList(value) ? [...value] : root);
}
