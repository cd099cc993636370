// String contexts: what a string needs from the store.
import { ContextString, type NixString } from "./values.ts";

/** One dependency, written as Nix writes it, so that equal elements are equal strings. */
export type ContextElement = string & { readonly brand: "ContextElement" };

/** Distinct elements, in no particular order. */
export type Context = readonly ContextElement[];

/** An element taken apart. Store paths are printed in full. */
export type Dependency =
  /** The store object itself. */
  | { kind: "path"; path: string }
  /** A derivation with its whole closure and all outputs, which is what `drvPath` carries. */
  | { kind: "derivation"; path: string }
  /** An output of the derivation at `path`, which starts with "!" if it is itself an output element. */
  | { kind: "output"; path: string; output: string };

export const emptyContext: Context = [];

export const pathElement = (path: string): ContextElement => path as ContextElement;
export const derivationElement = (drvPath: string): ContextElement => `=${drvPath}` as ContextElement;
export const outputElement = (drvPath: string, output: string): ContextElement =>
  `!${output}!${drvPath}` as ContextElement;

export function parseElement(element: ContextElement): Dependency {
  if (element[0] === "=") return { kind: "derivation", path: element.slice(1) };
  if (element[0] !== "!") return { kind: "path", path: element };
  const end = element.indexOf("!", 1);
  return { kind: "output", path: element.slice(end + 1), output: element.slice(1, end) };
}

export function withContext(text: string, context: Context): NixString {
  return context.length === 0 ? text : new ContextString(text, context);
}

export function contextOf(value: NixString): Context {
  return typeof value === "string" ? emptyContext : value.context;
}

/** Gathers the union of contexts. The usual case, a single one, allocates nothing. */
export class ContextBuilder {
  private first: Context = emptyContext;
  private union: Set<ContextElement> | undefined = undefined;

  add(context: Context): void {
    if (this.first.length === 0) {
      this.first = context;
    } else if (context !== this.first) {
      const union = (this.union ??= new Set(this.first));
      for (let i = 0; i < context.length; i++) union.add(context[i]!);
    }
  }

  /** Adds a string's context, and returns its text. */
  take(value: NixString): string {
    if (typeof value === "string") return value;
    this.add(value.context);
    return value.text;
  }

  get elements(): Context {
    return this.union === undefined || this.union.size === this.first.length ? this.first : [...this.union];
  }

  /** The string with this text and everything gathered so far. */
  attachTo(text: string): NixString {
    return withContext(text, this.elements);
  }
}
