// Prints a value as `nix eval`, the repl and `builtins.trace` do.
import { textToBytes } from "../../system/text/bytes.ts";
import { Attrs } from "../values/attrs.ts";
import { asFileName, coerceToString } from "../values/coerce.ts";
import { ContextBuilder } from "../values/context.ts";
import { toEvalError } from "../errors.ts";
import { isDerivation } from "../values/expect.ts";
import { causeOf } from "../explain.ts";
import type { Runtime } from "../runtime.ts";
import { describePlace } from "../sources.ts";
import { force, peek, type Thunk } from "../values/thunk.ts";
import {
  Float,
  isList,
  isString,
  Lambda,
  Path,
  Primop,
  type Lazy,
  type List,
  type Value,
} from "../values/values.ts";
import { formatGeneral } from "./float.ts";
import { chevrons, quoteName, quoteString } from "./literals.ts";

export interface PrettyOptions {
  /** Whether to evaluate what is printed. Otherwise a thunk is shown as one. */
  readonly force?: boolean;
  /** Whether a derivation is shown by its path alone. It needs `force`. */
  readonly derivationPaths?: boolean;
  /** Lists and sets below this depth are not opened. */
  readonly maxDepth?: number;
  /** With a number of spaces, members go on lines of their own. */
  readonly indent?: number;
  /** Which errors are thrown. The others are printed in the place of their value, as all are by default. */
  readonly errors?: "print" | "throw" | "throw-top-level";
  readonly colors?: boolean;
  /** Receives the contexts of the strings. */
  readonly context?: ContextBuilder;
}

const colors = { red: 31, green: 32, blue: 34, magenta: 35, cyan: 36 };

export function printPretty(nix: Runtime, value: Lazy, options: PrettyOptions = {}): string {
  return new PrettyPrinter(nix, options).print(value, 0);
}

class PrettyPrinter {
  private readonly seen = new Set<Lazy>();
  private readonly context: ContextBuilder;

  constructor(
    private readonly nix: Runtime,
    private readonly options: PrettyOptions,
  ) {
    this.context = options.context ?? new ContextBuilder();
  }

  print(lazy: Lazy, depth: number): string {
    try {
      const value = this.options.force ? force(lazy) : peek(lazy);
      if (value !== undefined) return this.value(value, lazy, depth);
      return (lazy as Thunk).isRunning
        ? this.mark("red", "potential infinite recursion")
        : this.mark("magenta", "thunk");
    } catch (thrown) {
      const { errors } = this.options;
      const error = toEvalError(thrown);
      if (errors === "throw" || (errors === "throw-top-level" && depth === 0)) throw error;
      const { code, message } = causeOf(this.nix, error);
      if (code === "stack-overflow" || code === "interrupted" || code === "internal") throw error;
      return this.mark("red", `error: ${textToBytes(message)}`);
    }
  }

  private value(value: Value, holder: Lazy, depth: number): string {
    if (isString(value)) return this.paint("magenta", quoteString(this.context.take(value)));
    if (value instanceof Attrs) return this.isRepeated(value, value.size) ?? this.attrs(value, depth);
    if (isList(value))
      return this.isRepeated(holder, value.length) ?? this.members("[", "]", value, depth, (item) => item);
    if (value instanceof Path) return this.paint("green", this.nix.host.pathToString(value.location));
    if (value instanceof Lambda) {
      const { name, position } = value.code.describe();
      const place = this.nix.host.display(describePlace(this.nix.sources.locate(position)));
      return this.mark("blue", `lambda ${name === undefined ? "" : `${quoteName(name)} `}@ ${place}`);
    }
    if (value instanceof Primop) {
      return this.mark(
        "blue",
        `${value.given.length > 0 ? "partially applied " : ""}primop ${value.builtin.name}`,
      );
    }
    return this.paint("cyan", value instanceof Float ? formatGeneral(value.value) : String(value));
  }

  private isRepeated(identity: Lazy, size: number): string | undefined {
    if (size > 0 && this.seen.has(identity)) return this.mark("magenta", "repeated");
    this.seen.add(identity);
    return undefined;
  }

  private attrs(attrs: Attrs, depth: number): string {
    if (this.options.force && this.options.derivationPaths && isDerivation(attrs)) {
      const drvPath = attrs.get("drvPath");
      const path =
        drvPath === undefined
          ? ""
          : ` ${coerceToString(this.nix, drvPath, new ContextBuilder(), asFileName)}`;
      return this.mark("green", `derivation${path}`);
    }
    return this.members(
      "{",
      "}",
      attrs.values,
      depth,
      (value, i) => `${quoteName(attrs.names[i]!)} = ${value};`,
    );
  }

  private members(
    open: string,
    close: string,
    members: List,
    depth: number,
    entry: (printed: string, i: number) => string,
  ): string {
    const { maxDepth = Infinity, indent = 0 } = this.options;
    if (depth >= maxDepth) return `${open} ... ${close}`;
    const entries = this.nix.stack.nested(() =>
      members.map((member, i) => entry(this.print(member, depth + 1), i)),
    );
    const only = members.length === 1 ? peek(members[0] as Lazy) : null;
    const broken = indent > 0 && (members.length > 1 || isList(only) || only instanceof Attrs);
    const space = (level: number): string => (broken ? `\n${" ".repeat(indent * level)}` : " ");
    return open + entries.map((text) => space(depth + 1) + text).join("") + space(depth) + close;
  }

  private mark(color: keyof typeof colors, text: string): string {
    return this.paint(color, chevrons(text));
  }

  private paint(color: keyof typeof colors, text: string): string {
    return this.options.colors ? `\x1b[${colors[color]};1m${text}\x1b[0m` : text;
  }
}
