// A term describes how to get a value. It is plain data, so it crosses threads and keys the cache.
import type { ByteString } from "../system/text/bytes.ts";
import type { LockedGraph } from "./locked-graph.ts";

export interface Term {
  readonly operation: Operation;
  readonly operands: readonly Term[];
}

export type Operation =
  /** A path, a `<name>`, a tarball's URL or `flake:REFERENCE`. */
  | { readonly kind: "file"; readonly location: string }
  /** Operands: optionally, a set whose attributes are in scope. */
  | Text
  /** Operands: the values that the datum refers to. */
  | { readonly kind: "data"; readonly datum: Datum }
  | { readonly kind: "flake"; readonly graph: LockedGraph }
  /** Operands: the value, and optionally the arguments with which to call functions on the way. */
  | { readonly kind: "select"; readonly path: readonly Step[] }
  /** Operands: the function and its argument. */
  | { readonly kind: "apply" }
  /** Operands: the value and a set of arguments. */
  | { readonly kind: "auto-call" };

/** Nix code: an expression, or what stands between `let` and `in`, which gives a set. */
export interface Text {
  readonly kind: "expression" | "bindings";
  readonly text: ByteString;
  readonly baseDirectory: string;
  /** Names it in errors. */
  readonly label?: string;
}

/** An attribute's name or a list's index. A name made of digits also indexes a list. */
export type Step = string | number;

/** JS data on its way to becoming a Nix value. */
export type Datum =
  | null
  | boolean
  | string
  | readonly Datum[]
  | { readonly kind: "integer" | "float"; readonly digits: string }
  | { readonly kind: "bytes"; readonly bytes: ByteString }
  | { readonly kind: "set"; readonly attributes: readonly (readonly [string, Datum])[] }
  | { readonly kind: "operand"; readonly index: number };
