// Turning values into strings and paths.
import { Attrs } from "./attrs.ts";
import { call } from "../call.ts";
import { ContextBuilder, pathElement } from "./context.ts";
import { EvalError } from "../errors.ts";
import { canonicalPath } from "./paths.ts";
import { formatFixed } from "../printers/float.ts";
import { preview } from "../printers/preview.ts";
import type { Runtime } from "../runtime.ts";
import { force } from "./thunk.ts";
import {
  ContextString,
  describeType,
  Float,
  isInteger,
  isList,
  Path,
  type Lazy,
  type List,
  type Value,
} from "./values.ts";

export interface Coercion {
  /** Whether a path is copied to the store and stands for the copy. */
  readonly copyPaths: boolean;
  /** Whether null, Booleans, numbers and lists are accepted too. */
  readonly anyData: boolean;
}

/** As in `"${value}"`. */
export const asInterpolation: Coercion = { copyPaths: true, anyData: false };
/** As in `dirOf value`: a path stands for itself. */
export const asFileName: Coercion = { copyPaths: false, anyData: false };
/** As in `toString value`. */
export const asToString: Coercion = { copyPaths: false, anyData: true };
/** As for an attribute of a derivation. */
export const asDerivationAttribute: Coercion = { copyPaths: true, anyData: true };

/** The text of a value. What it needs from the store is added to `context`. */
export function coerceToString(nix: Runtime, lazy: Lazy, context: ContextBuilder, how: Coercion): string {
  const value = force(lazy);
  if (typeof value === "string") return value;
  if (value instanceof ContextString) return context.take(value);
  if (value instanceof Path) {
    return how.copyPaths ? copyToStore(nix, value, context) : nix.host.pathToString(value.location);
  }
  if (value instanceof Attrs) {
    const inner = standIn(value);
    if (inner !== undefined) return coerceMembers(nix, [inner], context, how);
  } else if (how.anyData) {
    if (isList(value)) return value.length === 0 ? "" : coerceMembers(nix, value, context, how);
    if (value === null || value === false) return "";
    if (value === true) return "1";
    if (isInteger(value)) return String(value);
    if (value instanceof Float) return formatFixed(value.value);
  }
  throw new EvalError("coercion", `cannot coerce ${describeType(value)} to a string: ${preview(value)}`, {
    culprit: value,
    hint: coercionHint(value),
  });
}

/** What a set stands for in a string: the result of its `__toString`, or else its `outPath`. */
export function standIn(attrs: Attrs): Lazy | undefined {
  const toString = attrs.get("__toString");
  return toString === undefined ? attrs.get("outPath") : call(force(toString), attrs);
}

/** The texts of the values inside another, with spaces between them. */
function coerceMembers(nix: Runtime, members: List, context: ContextBuilder, how: Coercion): string {
  nix.stack.enter();
  try {
    let text = "";
    for (let i = 0; i < members.length; i++) {
      const item = force(members[i] as Lazy);
      text += coerceToString(nix, item, context, how);
      // No space follows an empty list. Hashes depend on this quirk.
      if (i < members.length - 1 && !(isList(item) && item.length === 0)) text += " ";
    }
    return text;
  } finally {
    nix.stack.depth--;
  }
}

function coercionHint(value: Value): string {
  if (value instanceof Attrs) return "select one of its attributes, or convert it with builtins.toJSON";
  if (isList(value)) return "join the list with builtins.concatStringsSep, or convert it with toString";
  if (value === null || typeof value !== "object" || value instanceof Float)
    return "convert it with toString";
  return "the function may be missing an argument";
}

/** Copies what is at a path to the store, and returns the store path. */
export function copyToStore(nix: Runtime, path: Path, context: ContextBuilder): string {
  if (path.location.endsWith(".drv")) {
    throw new EvalError(
      "invalid-argument",
      `cannot copy '${path.location}' to the store: its name ends in '.drv'`,
      {
        hint: "give the copy another name with builtins.path",
      },
    );
  }
  const storePath = nix.host.copyToStore(path.location);
  context.add([pathElement(storePath)]);
  return storePath;
}

/** The location that a path, an absolute string or a set with `outPath` names. Nothing is built. */
export function coerceToPath(nix: Runtime, lazy: Lazy, context: ContextBuilder): string {
  const value = force(lazy);
  if (value instanceof Path) return value.location;
  const inner = value instanceof Attrs ? standIn(value) : undefined;
  if (inner !== undefined) return nix.stack.nested(() => coerceToPath(nix, inner, context));
  const text = coerceToString(nix, value, context, asFileName);
  if (text[0] !== "/") {
    throw new EvalError("invalid-argument", `the string ${preview(text)} is not an absolute path`, {
      hint: "write a relative path without quotes, as in ./file",
    });
  }
  return nix.host.pathFromString(canonicalPath(text));
}

/** The location to read for a value, once the derivations that it refers to are built. */
export function realisePath(nix: Runtime, lazy: Lazy): string {
  const context = new ContextBuilder();
  const path = coerceToPath(nix, lazy, context);
  const needs = context.elements;
  return needs.length === 0 ? path : nix.host.realise(path, needs);
}
