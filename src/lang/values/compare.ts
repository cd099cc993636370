// Equality and order.
import { Attrs } from "./attrs.ts";
import { EvalError } from "../errors.ts";
import { isDerivation } from "./expect.ts";
import { quoteName } from "../printers/literals.ts";
import { preview } from "../printers/preview.ts";
import type { Runtime } from "../runtime.ts";
import { force } from "./thunk.ts";
import { ContextString, describeType, Float, isInteger, isList, isString, Path, textOf } from "./values.ts";
import type { Lazy, List, Value } from "./values.ts";

/** `a == b`. */
export function equal(nix: Runtime, a: Value, b: Value): boolean {
  if (typeof a === "string") return b instanceof ContextString ? a === b.text : a === b;
  if (typeof a !== "object" || a === null)
    return b instanceof Float && isInteger(a) ? Number(a) === b.value : a === b;
  if (isList(a)) return isList(b) && a.length === b.length && equalMembers(nix, a, b);
  if (a instanceof Attrs) return b instanceof Attrs && equalAttrs(nix, a, b);
  if (a instanceof ContextString) return isString(b) && a.text === textOf(b);
  if (a instanceof Path) return b instanceof Path && a.location === b.location;
  return a instanceof Float && a.value === numberIn(b);
}

/** Inside a list or a set, a value equals itself even if it is a function. Nixpkgs relies on this. */
export function equalMember(nix: Runtime, a: Lazy, b: Lazy): boolean {
  const value = force(a);
  if (a === b) return true;
  const other = force(b);
  // A slot may hold a set by now, while a copy of the slot still holds the thunk that gave it.
  const isSameSet = value instanceof Attrs && (a === other || b === value);
  return isSameSet || equal(nix, value, other);
}

function equalMembers(nix: Runtime, a: List, b: List): boolean {
  nix.stack.enter();
  try {
    for (let i = 0; i < a.length; i++) if (!equalMember(nix, a[i] as Lazy, b[i] as Lazy)) return false;
    return true;
  } finally {
    nix.stack.depth--;
  }
}

function equalAttrs(nix: Runtime, a: Attrs, b: Attrs): boolean {
  if (comparedByOutPath(a, b))
    return equalMembers(nix, [a.get("outPath") as Lazy], [b.get("outPath") as Lazy]);
  return sameNames(a, b) && equalMembers(nix, a.values, b.values);
}

function comparedByOutPath(a: Attrs, b: Attrs): boolean {
  return isDerivation(a) && isDerivation(b) && a.has("outPath") && b.has("outPath");
}

function sameNames({ names: a }: Attrs, { names: b }: Attrs): boolean {
  return a === b || (a.length === b.length && a.every((name, i) => name === b[i]));
}

function numberIn(value: Value): number | undefined {
  if (value instanceof Float) return value.value;
  return isInteger(value) ? Number(value) : undefined;
}

/** `a < b`. */
export function lessThan(nix: Runtime, a: Value, b: Value): boolean {
  if (isInteger(a) && isInteger(b)) return a < b;
  if (isString(a) && isString(b)) return textOf(a) < textOf(b);
  if (isList(a) && isList(b)) return nix.stack.nested(() => listLessThan(nix, a, b));
  if (a instanceof Path && b instanceof Path) {
    return nix.host.pathToString(a.location) < nix.host.pathToString(b.location);
  }
  const [x, y] = [numberIn(a), numberIn(b)];
  if (x !== undefined && y !== undefined) return x < y;
  throw new EvalError(
    "type",
    `cannot compare ${describeType(a)} with ${describeType(b)}: ${preview(a)} and ${preview(b)}`,
  );
}

function listLessThan(nix: Runtime, a: List, b: List): boolean {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const [x, y] = [a[i] as Lazy, b[i] as Lazy];
    if (!equalMember(nix, x, y)) return lessThan(nix, force(x), force(y));
  }
  return a.length < b.length;
}

/** Says where two unequal values first differ. It forces nothing that comparing them did not. */
export function describeDifference(nix: Runtime, a: Value, b: Value, path = ""): string {
  const inside = (x: Lazy | undefined, y: Lazy | undefined, step: string): string =>
    describeDifference(nix, force(x as Lazy), force(y as Lazy), path + step);
  const firstUnequal = (x: List, y: List): number =>
    x.findIndex((item, i) => !equalMember(nix, item, y[i] as Lazy));

  if (isList(a) && isList(b) && a.length === b.length) {
    const index = firstUnequal(a, b);
    return inside(a[index], b[index], `[${index}]`);
  }
  if (a instanceof Attrs && b instanceof Attrs) {
    const byOutPath = comparedByOutPath(a, b);
    if (byOutPath || sameNames(a, b)) {
      const name = byOutPath ? "outPath" : a.names[firstUnequal(a.values, b.values)]!;
      return inside(a.get(name), b.get(name), `.${quoteName(name)}`);
    }
  }
  return `${path === "" ? "" : `at ${path}, `}${preview(a)} is not equal to ${preview(b)}`;
}
