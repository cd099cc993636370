// Prints a value as the XML of `builtins.toXML` and `nix-instantiate --xml`.
import type { Signature } from "../call.ts";
import { Attrs } from "../values/attrs.ts";
import type { ContextBuilder } from "../values/context.ts";
import { mapAttributes } from "../values/deep.ts";
import { isDerivation } from "../values/expect.ts";
import type { Runtime } from "../runtime.ts";
import type { Position } from "../sources.ts";
import { force, peek } from "../values/thunk.ts";
import {
  Float,
  isList,
  isString,
  Lambda,
  Path,
  Primop,
  textOf,
  typeOf,
  type Lazy,
  type Value,
} from "../values/values.ts";
import { formatGeneral } from "./float.ts";
import { openTag, type XmlAttributes, xmlDeclaration } from "./xml-tag.ts";

export interface XmlOptions {
  /** If false, what is not yet evaluated stays so. */
  readonly strict?: boolean;
  /** Whether attributes and functions say where they are defined. */
  readonly locations?: boolean;
}

export function printXml(
  nix: Runtime,
  value: Lazy,
  context: ContextBuilder,
  options: XmlOptions = {},
): string {
  return new XmlPrinter(nix, context, options).document(value);
}

class XmlPrinter {
  private readonly lines = [xmlDeclaration];
  private readonly derivationsSeen = new Set<string>();
  private depth = 0;

  constructor(
    private readonly nix: Runtime,
    private readonly context: ContextBuilder,
    private readonly options: XmlOptions,
  ) {}

  document(value: Lazy): string {
    this.element("expr", {}, () => this.value(value));
    return `${this.lines.join("\n")}\n`;
  }

  private element(name: string, attributes: XmlAttributes, children?: () => void): void {
    const indent = "  ".repeat(this.depth);
    const tag = indent + openTag(name, attributes);
    this.lines.push(children ? `${tag}>` : `${tag} />`);
    if (children === undefined) return;
    this.depth++;
    children();
    this.depth--;
    this.lines.push(`${indent}</${name}>`);
  }

  private read(lazy: Lazy): Value | undefined {
    return this.options.strict === false ? peek(lazy) : force(lazy);
  }

  private value(lazy: Lazy): void {
    const value = this.read(lazy);
    if (value === undefined || value instanceof Primop) this.element("unevaluated", {});
    else if (value === null) this.element("null", {});
    else if (value instanceof Lambda) this.lambda(value.code.describe());
    else if (value instanceof Attrs) this.nix.stack.nested(() => this.attrs(value));
    else if (!isList(value)) this.element(typeOf(value), { value: this.scalar(value) });
    else
      this.nix.stack.nested(() => this.element("list", {}, () => value.forEach((item) => this.value(item))));
  }

  private scalar(value: Value): string {
    if (isString(value)) return this.context.take(value);
    if (value instanceof Path) return this.nix.host.pathToString(value.location);
    return value instanceof Float ? formatGeneral(value.value) : String(value);
  }

  private attrs(attrs: Attrs): void {
    if (!isDerivation(attrs)) return this.element("attrs", {}, () => this.members(attrs));
    const [drvPath, outPath] = ["drvPath", "outPath"].map((name) => {
      const value = this.read(attrs.get(name) ?? null) ?? null;
      return isString(value) ? textOf(value) : undefined;
    });
    this.element("derivation", { drvPath, outPath }, () => {
      if (!drvPath || this.derivationsSeen.has(drvPath)) return this.element("repeated", {});
      this.derivationsSeen.add(drvPath);
      this.members(attrs);
    });
  }

  private members(attrs: Attrs): void {
    mapAttributes(attrs, (value, name) =>
      this.element("attr", { name, ...this.location(attrs.positionOf(name)) }, () => this.value(value)),
    );
  }

  private lambda({ parameter, pattern, position }: Signature): void {
    this.element("function", this.location(position), () => {
      if (pattern === undefined) return this.element("varpat", { name: parameter });
      this.element("attrspat", { name: parameter, ellipsis: pattern.ellipsis ? "1" : undefined }, () => {
        for (const { name } of pattern.formals) this.element("attr", { name });
      });
    });
  }

  private location(position: Position): XmlAttributes {
    const place = this.options.locations ? this.nix.sources.locate(position) : undefined;
    if (place === undefined) return {};
    const { origin } = place.source;
    const path = origin.kind === "file" ? this.nix.host.pathToString(origin.path) : undefined;
    return { path, line: String(place.line), column: String(place.column) };
  }
}
