// Builtins that ask for a value's type.
import { Attrs } from "../values/attrs.ts";
import type { Builtin } from "../builtin.ts";
import { force } from "../values/thunk.ts";
import {
  Float,
  isFunction,
  isInteger,
  isList,
  isString,
  Path,
  typeOf,
  type Value,
} from "../values/values.ts";

function typeTest(name: string, what: string, test: (value: Value) => boolean): Builtin {
  return { name, args: ["value"], doc: `Whether \`value\` is ${what}.`, run: (value) => test(force(value)) };
}

export const typeBuiltins: readonly Builtin[] = [
  {
    name: "typeOf",
    args: ["value"],
    doc: 'The name of the type of `value`: "null", "bool", "int", "float", "string", "path", "list", "set" or "lambda".',
    run: (value) => typeOf(force(value)),
  },
  { ...typeTest("isNull", "null", (value) => value === null), global: true },
  typeTest("isBool", "true or false", (value) => typeof value === "boolean"),
  typeTest("isInt", "an integer", isInteger),
  typeTest("isFloat", "a float", (value) => value instanceof Float),
  typeTest("isString", "a string", isString),
  typeTest("isPath", "a path", (value) => value instanceof Path),
  typeTest("isList", "a list", isList),
  typeTest("isAttrs", "a set", (value) => value instanceof Attrs),
  typeTest("isFunction", "a function. A set with `__functor` is not one", isFunction),
];
