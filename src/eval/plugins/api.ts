// What a plug-in sees. This is public, and promised for as long as the library is.
import type { NixData, NixType } from "../nix-data.ts";

/** The default export of a plug-in's module. */
export type Plugin = (firn: PluginHost) => void | Promise<void>;

export interface PluginHost {
  addBuiltin(builtin: BuiltinDefinition): void;
  /** A string that depends on what the strings with this context depend on. */
  string(text: string | Uint8Array, context: readonly string[]): PluginValue;
  /** A float, even if the number is whole. */
  float(value: number): PluginValue;
  /** A value that is computed only if Nix code needs it. */
  lazy(compute: () => PluginResult): PluginValue;
}

export interface BuiltinDefinition {
  /** Its name in `builtins`. */
  readonly name: string;
  /** Names for the documentation. With none, the builtin is a constant. */
  readonly args: readonly string[];
  readonly doc?: string;
  /** Must return at once: evaluation cannot wait for a promise. */
  call(...args: PluginValue[]): PluginResult;
}

/** A whole `number` becomes an integer, an array a list, and a plain object a set. */
export type PluginResult =
  | null
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | PluginValue
  | readonly PluginResult[]
  | { readonly [name: string]: PluginResult };

/** A Nix value that is evaluated by the first of these calls. A wrong type is a Nix error. */
export interface PluginValue {
  type(): NixType;
  asBool(): boolean;
  asInt(): bigint;
  /** Takes an integer too. */
  asFloat(): number;
  asString(): string;
  /** A string's exact bytes, which need not be UTF-8. */
  asBytes(): Uint8Array;
  /** What a string needs from the store, in a form that is only for `firn.string`. */
  context(): string[];
  asPath(): string;
  /** The elements and attributes stay lazy. */
  asList(): PluginValue[];
  asAttrs(): Record<string, PluginValue>;
  /** Calls a function. The result is lazy. */
  call(...args: PluginResult[]): PluginValue;
  /** Evaluates to any depth, and drops string contexts. */
  data(): NixData;
}
