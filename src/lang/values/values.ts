// The values of the language. Every string here, names and paths included, holds one byte per code unit.
import { Attrs } from "./attrs.ts";
import type { BuiltinFunction } from "../builtin.ts";
import type { Env } from "../machine/env.ts";
import type { FunctionCode } from "../call.ts";
import type { Context } from "./context.ts";
import type { Thunk } from "./thunk.ts";

/** A 64-bit integer: a `number` while it is a safe integer, and a `bigint` only beyond that. */
export type Integer = number | bigint;

/** A list. It is never changed once it is a value. */
export type List = readonly Lazy[];

/** A string, which is a plain one unless it refers to the store. */
export type NixString = string | ContextString;

/** An expression evaluated as far as its type. The members of lists and sets may still be thunks. */
export type Value = null | boolean | Integer | Float | NixString | Path | List | Attrs | Lambda | Primop;

/** A value, or a thunk that will give one. */
export type Lazy = Value | Thunk;

/** A float. It is boxed so that a plain number is always an integer. */
export class Float {
  constructor(readonly value: number) {}
}

/** A path. Its location is absolute and canonical, and may hold a placeholder: see `Host.pathToString`. */
export class Path {
  constructor(readonly location: string) {}
}

/** A string with a context that is not empty. Make one with `withContext`. */
export class ContextString {
  constructor(
    readonly text: string,
    readonly context: Context,
  ) {}
}

/** A function written in Nix. */
export class Lambda {
  constructor(
    readonly code: FunctionCode,
    readonly env: Env,
  ) {}
}

/** A builtin function, with the arguments that it has been given so far. */
export class Primop {
  readonly run: BuiltinFunction["run"];
  /** How many more arguments it takes. */
  readonly missing: number;
  readonly strict: boolean;

  constructor(
    readonly builtin: BuiltinFunction,
    readonly given: List = [],
  ) {
    this.run = builtin.run;
    this.missing = builtin.args.length - given.length;
    // Later arguments must not be forced before those that it has.
    this.strict = given.length === 0 && (builtin.strict ?? builtin.args.length === 1);
  }
}

/** What `builtins.typeOf` answers. */
export type TypeName = "null" | "bool" | "int" | "float" | "string" | "path" | "list" | "set" | "lambda";

export const isList = Array.isArray as (value: Lazy | undefined) => value is List;

export function isInteger(value: Lazy): value is Integer {
  return typeof value === "number" || typeof value === "bigint";
}

export function isString(value: Lazy): value is NixString {
  return typeof value === "string" || value instanceof ContextString;
}

export function isFunction(value: Lazy): value is Lambda | Primop {
  return value instanceof Lambda || value instanceof Primop;
}

/** Whether comparing or printing tells two of its uses apart by the thunks that hold it, as Nix does by addresses. */
export function isKnownByHolder(value: Value): boolean {
  if (typeof value !== "object" || value === null) return false;
  return isList(value) ? value.length > 0 : !(value instanceof Attrs || value instanceof ContextString);
}

/** A string's bytes, without its context. */
export function textOf(value: NixString): string {
  return typeof value === "string" ? value : value.text;
}

/** The integer with this value, or nothing if it does not fit in 64 bits. */
export function toInteger(value: bigint): Integer | undefined {
  const small = Number(value);
  if (Number.isSafeInteger(small)) return small;
  return BigInt.asIntN(64, value) === value ? value : undefined;
}

export function typeOf(value: Value): TypeName {
  if (isString(value)) return "string";
  if (value instanceof Attrs) return "set";
  if (isList(value)) return "list";
  if (typeof value === "boolean") return "bool";
  if (value === null) return "null";
  if (isInteger(value)) return "int";
  if (value instanceof Path) return "path";
  return value instanceof Float ? "float" : "lambda";
}

/** Each type as it reads in a sentence. */
export const typePhrases: Record<TypeName, string> = {
  null: "null",
  bool: "a Boolean",
  int: "an integer",
  float: "a float",
  string: "a string",
  path: "a path",
  list: "a list",
  set: "a set",
  lambda: "a function",
};

/** A value's type as it reads in a sentence: "an integer". */
export function describeType(value: Value): string {
  return typePhrases[typeOf(value)];
}
