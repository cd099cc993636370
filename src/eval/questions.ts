// What can be asked of a value, and the plain data that comes back.
import type { DerivedPath } from "../formats/derived-path.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { ByteString } from "../system/text/bytes.ts";
import type { SourcePosition } from "../system/errors.ts";
import type { JsonObject } from "../system/text/json.ts";
import type { NixData, NixType } from "./nix-data.ts";
import type { Shard } from "./shards.ts";

export type Rendering =
  /** A string as it is. */
  | { readonly format: "string" }
  /** Whatever `"${value}"` accepts; a path is copied to the store. */
  | { readonly format: "raw" }
  /** With `strict` off, what is not evaluated yet stays so. With `copyPaths`, a path stands for its copy in the store. */
  | { readonly format: "json"; readonly strict?: boolean; readonly copyPaths?: boolean }
  | { readonly format: "xml"; readonly strict: boolean; readonly locations: boolean }
  /** As `nix-instantiate --eval` prints. */
  | { readonly format: "classic"; readonly strict: boolean }
  /** As `nix eval` prints, with derivations abbreviated. */
  | { readonly format: "nix" }
  /** As the repl prints: on several lines, down to a depth, with errors shown in place. */
  | { readonly format: "repl"; readonly depth: number; readonly colour: boolean };

export interface Rendered {
  readonly bytes: ByteString;
  /** What must be in the store for the paths in the text to exist. */
  readonly context: readonly DerivedPath[];
}

export interface FunctionDescription {
  /** The name that is bound to the whole argument. */
  readonly parameter?: string;
  /** The attributes of a set pattern, each with whether it has a default. */
  readonly formals?: Readonly<Record<string, boolean>>;
  readonly position?: SourcePosition;
}

export interface Documentation {
  /** Such as "builtins.map f list". */
  readonly title: string;
  /** `file:line:column`, for what is written in Nix. */
  readonly definedAt?: string;
  /** Markdown, which may be empty. */
  readonly text: string;
}

/** What is known of a package without computing its derivation. */
export interface PackageDescription {
  readonly name: string;
  /** Those of the requested attributes of `meta` that are plain data. */
  readonly meta: JsonObject;
}

export interface DerivationSummary extends PackageDescription {
  /** The attribute of that name, or else the part of `name`. The same holds for `version`. */
  readonly pname: string;
  readonly version: string;
  readonly system: string;
  /** The output that this value stands for. */
  readonly outputName: string;
  /** Whether the value is one output picked by name, as `openssl.dev` is. */
  readonly outputSpecified: boolean;
  readonly outputNames: readonly string[];
  /** The picked output, else `meta.outputsToInstall`. Absent where the package says nothing. */
  readonly outputsToInstall?: readonly string[];
  readonly drvPath: StorePath;
  /** Null where a path is known only after the build. */
  readonly outputs: Readonly<Record<string, StorePath | null>>;
}

/** The parts of a summary that cost something to evaluate. */
export type DerivationField = Exclude<keyof DerivationSummary, keyof PackageDescription>;

export interface SummaryRequest<Field extends DerivationField = DerivationField> {
  /** Reading an attribute can fail, warn or build, so ask for no more than Nix would. */
  readonly fields: readonly Field[];
  /** The attributes of `meta` to read. None, unless given. */
  readonly meta?: readonly string[] | "all";
}

export type Summary<Field extends DerivationField = DerivationField> = PackageDescription &
  Pick<DerivationSummary, Field>;

export interface WalkRequest<Field extends DerivationField = DerivationField> extends SummaryRequest<Field> {
  /**
   * `search` lists every attribute, and skips whatever fails. `nix-env` lists a derivation once,
   * walks lists too, and skips only failed assertions and throws. `nix-instantiate` skips nothing.
   */
  readonly style: "search" | "nix-env" | "nix-instantiate";
  /** How many levels below the first to enter without `recurseForDerivations`. */
  readonly openLevels?: number;
  /** Ignore `recurseForDerivations`, as Nix does outside `legacyPackages`. */
  readonly flat?: boolean;
  /** Walk only this share of the first level, so that several evaluators can divide the work. */
  readonly shard?: Shard;
  /**
   * Stop the search of a set once the thread holds this many bytes. The answer then has a `rest`. Packages are not kept
   * either, so their traces may be repeated.
   */
  readonly memoryLimit?: number;
  /** The `rest` of a walk that stopped, to go on from there. The evaluator first forgets every value. */
  readonly from?: readonly number[];
  /** Attribute paths, as they are printed, that the caller knows to be derivations. They are not evaluated. */
  readonly known?: readonly string[];
}

export interface Walk<Field extends DerivationField = DerivationField> {
  readonly found: readonly (Summary<Field> & { readonly attributePath: readonly string[] })[];
  /** How many attributes were skipped because they failed. */
  readonly failures: number;
  /** Those of the request's `known` paths that the walk came to. */
  readonly known?: readonly string[];
  /** Where the walk stopped: the number of an attribute at each level. */
  readonly rest?: readonly number[];
}

/** The first candidate that exists, or the names nearest to those that were missing. */
export type Lookup = { readonly index: number } | { readonly suggestions: readonly string[] };

interface Exchange<Parameters, Result> {
  readonly parameters: Parameters;
  readonly answer: Result;
}

interface Exchanges {
  type: Exchange<null, NixType>;
  force: Exchange<null, null>;
  names: Exchange<null, string[]>;
  variables: Exchange<null, string[]>;
  length: Exchange<null, number>;
  lookUp: Exchange<readonly (readonly string[])[], Lookup>;
  render: Exchange<Rendering, Rendered>;
  data: Exchange<null, NixData>;
  physicalPath: Exchange<null, string>;
  position: Exchange<string, SourcePosition | null>;
  function: Exchange<null, FunctionDescription | null>;
  documentation: Exchange<string | null, Documentation | null>;
  derivation: Exchange<SummaryRequest, Summary<never> | null>;
  walk: Exchange<WalkRequest, Walk<never>>;
  /** Asked of a file or an expression, which is parsed and not evaluated. */
  syntax: Exchange<null, ByteString>;
}

export type QuestionName = keyof Exchanges;
export type ParametersOf<Name extends QuestionName> = Exchanges[Name]["parameters"];
export type AnswerTo<Name extends QuestionName> = Exchanges[Name]["answer"];

export interface Question<Name extends QuestionName = QuestionName> {
  readonly name: Name;
  readonly parameters: ParametersOf<Name>;
}
