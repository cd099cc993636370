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
  ContextString,
  Float,
  isFunction,
  isList,
  isString,
  Lambda,
  Path,
  type Lazy,
  type List,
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

const needsCare = /[^ !#-[\]-~]/;

/** A byte string as a JSON string. */
export function quoteJson(text: string): string {
  if (!needsCare.test(text)) return `"${text}"`;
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
  return new JsonPrinter(nix, context, options).print(root);
}

/** Every download of nixpkgs has the same long list of variables among its structured attributes. */
const printedLists = new WeakMap<List, string>();
const longList = 32;

class JsonPrinter {
  /** Counts what is more than text. A list without any prints the same each time. */
  private others = 0;

  constructor(
    private readonly nix: Runtime,
    private readonly context: ContextBuilder,
    private readonly options: JsonOptions,
  ) {}

  print(lazy: Lazy): string {
    const value = this.options.strict === false ? peek(lazy) : force(lazy);
    if (typeof value === "string") return quoteJson(value);
    this.others++;
    if (value === undefined) {
      throw new EvalError("type", "cannot convert a thunk to JSON", { hint: "pass --strict to evaluate it" });
    }
    if (value instanceof ContextString) return quoteJson(this.context.take(value));
    if (isList(value)) return value.length === 0 ? "[]" : this.list(value);
    if (value instanceof Attrs) return this.nix.stack.nested(() => this.attrs(value));
    if (value instanceof Path) return this.path(value, this.options.copyPaths ?? true);
    if (value instanceof Float) return formatJsonFloat(value.value);
    if (!isFunction(value)) return String(value);
    throw new EvalError("type", `cannot convert a function to JSON: ${preview(value)}`, {
      position: value instanceof Lambda ? value.code.describe().position : undefined,
    });
  }

  private list(items: List): string {
    const isLong = items.length >= longList;
    let text = isLong ? printedLists.get(items) : undefined;
    if (text === undefined) {
      const before = this.others;
      text = `[${this.nix.stack.nested(() => items.map((item) => this.print(item))).join(",")}]`;
      if (isLong && this.others === before) printedLists.set(items, text);
    }
    return text;
  }

  private path(path: Path, copy: boolean): string {
    const { nix } = this;
    return quoteJson(copy ? copyToStore(nix, path, this.context) : nix.host.pathToString(path.location));
  }

  private attrs(attrs: Attrs): string {
    if (attrs.has("__toString")) return this.converted(attrs);
    const outPath = attrs.get("outPath");
    if (outPath !== undefined) return this.print(force(outPath));
    return `{${mapAttributes(attrs, (value, name) => `${quoteJson(name)}:${this.print(value)}`).join(",")}}`;
  }

  /** What `__toString` returns must come down to a string, or to a path that is not copied. */
  private converted(value: Value): string {
    if (isString(value)) return this.print(value);
    if (value instanceof Path) return this.path(value, false);
    const inner = value instanceof Attrs ? standIn(value) : undefined;
    if (inner === undefined) throw typeError("a string from '__toString'", value);
    return this.nix.stack.nested(() => this.converted(force(inner)));
  }
}
