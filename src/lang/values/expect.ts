// Forcing a value that must have a certain type.
import { Attrs } from "./attrs.ts";
import { parseElement } from "./context.ts";
import { EvalError } from "../errors.ts";
import { describeValue, preview } from "../printers/preview.ts";
import type { Position } from "../sources.ts";
import { force } from "./thunk.ts";
import {
  ContextString,
  Float,
  isFunction,
  isInteger,
  isList,
  isString,
  type Integer,
  type Lazy,
  type List,
  type NixString,
  type Value,
} from "./values.ts";

/** The error for a value of the wrong type. `expected` reads as "a list". */
export function typeError(expected: string, found: Value, position?: Position): EvalError {
  return new EvalError("type", `expected ${expected} but found ${describeValue(found)}`, {
    position,
    culprit: found,
  });
}

export function missingAttribute(attrs: Attrs, name: string, position?: Position): EvalError {
  return new EvalError("missing-attribute", `attribute '${name}' is missing`, {
    position,
    misspelt: { name, among: () => attrs.names },
  });
}

export function forceBoolean(lazy: Lazy, position?: Position): boolean {
  const value = force(lazy);
  if (typeof value === "boolean") return value;
  throw typeError("a Boolean", value, position);
}

export function forceInteger(lazy: Lazy): Integer {
  const value = force(lazy);
  if (isInteger(value)) return value;
  throw typeError("an integer", value);
}

/** An integer or a float, as a JS number. */
export function forceNumber(lazy: Lazy): number {
  const value = force(lazy);
  if (value instanceof Float) return value.value;
  if (isInteger(value)) return Number(value);
  throw typeError("a number", value);
}

/** A string, with its context if it has one. */
export function forceString(lazy: Lazy): NixString {
  const value = force(lazy);
  if (isString(value)) return value;
  throw typeError("a string", value);
}

/** A string that must have no context, such as a name. */
export function forcePlainString(lazy: Lazy, position?: Position): string {
  const value = force(lazy);
  if (typeof value === "string") return value;
  if (!(value instanceof ContextString)) throw typeError("a string", value, position);
  const { path } = parseElement(value.context[0]!);
  throw new EvalError(
    "invalid-argument",
    `the string ${preview(value)} is not allowed to refer to a store path here, but it refers to '${path}'`,
    { position, hint: "if the dependency is not needed, drop it with builtins.unsafeDiscardStringContext" },
  );
}

export function forceList(lazy: Lazy, position?: Position): List {
  const value = force(lazy);
  if (isList(value)) return value;
  throw typeError("a list", value, position);
}

export function forceAttrs(lazy: Lazy, position?: Position): Attrs {
  const value = force(lazy);
  if (value instanceof Attrs) return value;
  throw typeError("a set", value, position);
}

/** A function, or a set with `__functor`. */
export function forceCallable(lazy: Lazy): Value {
  const value = force(lazy);
  if (isFunction(value) || (value instanceof Attrs && value.has("__functor"))) return value;
  throw typeError("a function", value);
}

/** An attribute that must be there. */
export function requireAttribute(attrs: Attrs, name: string): Lazy {
  const value = attrs.get(name);
  if (value === undefined) throw missingAttribute(attrs, name);
  return value;
}

/** Whether a set has `type = "derivation"`. */
export function isDerivation(attrs: Attrs): boolean {
  const lazy = attrs.get("type");
  if (lazy === undefined) return false;
  const type = force(lazy);
  return (type instanceof ContextString ? type.text : type) === "derivation";
}
