// Nix values as JS data.
import { Attrs } from "../../lang/values/attrs.ts";
import { asFileName, coerceToString } from "../../lang/values/coerce.ts";
import type { ContextBuilder } from "../../lang/values/context.ts";
import { EvalError } from "../../lang/errors.ts";
import { isDerivation } from "../../lang/values/expect.ts";
import type { Runtime } from "../../lang/runtime.ts";
import { force } from "../../lang/values/thunk.ts";
import { Float, isFunction, isInteger, isList, type Lazy } from "../../lang/values/values.ts";
import { type ByteString, bytesToText } from "../../system/text/bytes.ts";
import type { NixData } from "../nix-data.ts";

/** A byte string of the language as text. */
export function show(bytes: string): string {
  return bytesToText(bytes as ByteString);
}

export function toData(nix: Runtime, lazy: Lazy, context: ContextBuilder): NixData {
  const value = force(lazy);
  if (value === null || typeof value === "boolean" || isInteger(value)) return value;
  if (value instanceof Float) return value.value;
  if (isFunction(value)) {
    throw new EvalError("type", "a function has no form as plain data", {
      hint: "call it, or select other attributes",
    });
  }
  if (isList(value)) return nix.stack.nested(() => value.map((element) => toData(nix, element, context)));
  if (!(value instanceof Attrs) || isDerivation(value))
    return show(coerceToString(nix, value, context, asFileName));
  const { names, values } = value;
  const entry = (name: string, index: number): [string, NixData] => [
    show(name),
    toData(nix, values[index] as Lazy, context),
  ];
  return nix.stack.nested(() => Object.fromEntries(names.map(entry)));
}
