// Prints a value as JSON, byte for byte as Nix does.
import { Attrs } from "../values/attrs.ts";
import { copyToStore, standIn } from "../values/coerce.ts";
import type { ContextBuilder } from "../values/context.ts";
import { isValidUtf8 } from "../data/utf8.ts";
import { mapAttributes } from "../values/deep.ts";
import { EvalError } from "../errors.ts";
import { typeError } from "../values/expect.ts";
import type { Runtime } from "../runtime.ts";
import { force, peek } from "../values/thunk.ts";
import {
  Float,
  isFunction,
  isList,
  isString,
  Lambda,
  Path,
  type Lazy,
  type Value,
} from "../values/values.ts";
import { formatJsonFloat } from "./float.ts";
import { preview } from "./preview.ts";

export interface JsonOptions {
  /** Whether a path stands for its copy in the store, as it does by default. */
  readonly copyPaths?: boolean;
  /** If false, a member that is not yet evaluated is an error. */
  readonly strict?: boolean;
}

/** A byte string as a JSON string. */
export function quoteJson(text: string): string {
  if (isValidUtf8(text)) return JSON.stringify(text);
  throw new EvalError(
    "invalid-argument",
    `cannot convert the string ${preview(text)} to JSON: it is not valid UTF-8`,
  );
}

/** What the strings and paths need from the store is added to `context`. */
export function printJson(
  nix: Runtime,
  root: Lazy,
  context: ContextBuilder,
  options: JsonOptions = {},
): string {
  const { copyPaths = true, strict = true } = options;

  function print(lazy: Lazy): string {
    const value = strict ? force(lazy) : peek(lazy);
    if (value === undefined) {
      throw new EvalError("type", "cannot convert a thunk to JSON", { hint: "pass --strict to evaluate it" });
    }
    if (isString(value)) return quoteJson(context.take(value));
    if (isList(value)) return nix.stack.nested(() => `[${value.map(print).join(",")}]`);
    if (value instanceof Attrs) return nix.stack.nested(() => printAttrs(value));
    if (value instanceof Path) return printPath(value, copyPaths);
    if (value instanceof Float) return formatJsonFloat(value.value);
    if (!isFunction(value)) return String(value);
    throw new EvalError("type", `cannot convert a function to JSON: ${preview(value)}`, {
      position: value instanceof Lambda ? value.code.describe().position : undefined,
    });
  }

  function printPath(path: Path, copy: boolean): string {
    return quoteJson(copy ? copyToStore(nix, path, context) : nix.host.pathToString(path.location));
  }

  function printAttrs(attrs: Attrs): string {
    if (attrs.has("__toString")) return printConverted(attrs);
    const outPath = attrs.get("outPath");
    if (outPath !== undefined) return print(force(outPath));
    return `{${mapAttributes(attrs, (value, name) => `${quoteJson(name)}:${print(value)}`).join(",")}}`;
  }

  /** What `__toString` returns must come down to a string, or to a path that is not copied. */
  function printConverted(value: Value): string {
    if (isString(value)) return print(value);
    if (value instanceof Path) return printPath(value, false);
    const inner = value instanceof Attrs ? standIn(value) : undefined;
    if (inner === undefined) throw typeError("a string from '__toString'", value);
    return nix.stack.nested(() => printConverted(force(inner)));
  }

  return print(root);
}
