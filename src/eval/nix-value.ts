import { bufferToBytes, type ByteString, bytesToText } from "../system/text/bytes.ts";
import { FirnError, type SourcePosition } from "../system/errors.ts";
import type { NixData, NixType } from "./nix-data.ts";
import type {
  AnswerTo,
  DerivationField,
  Documentation,
  FunctionDescription,
  ParametersOf,
  Question,
  QuestionName,
  Rendered,
  Rendering,
  Summary,
  SummaryRequest,
  Walk,
  WalkRequest,
} from "./questions.ts";
import type { Datum, Operation, Step, Term } from "./terms.ts";

/** JS data that can become a Nix value. A whole `number` becomes an integer, and bytes a string. */
export type NixInput =
  | null
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | NixValue
  | readonly NixInput[]
  | { readonly [name: string]: NixInput | undefined };

/** The values of `--arg` and `--argstr`. */
export type AutoArguments = Readonly<Record<string, NixInput>>;

export interface AskOptions {
  /** Stops this question. The evaluator stays usable, but computes again what it had computed. */
  readonly signal?: AbortSignal;
  /** Told how far a walk is, in attributes of its first level. */
  readonly onProgress?: (done: number, total: number) => void;
}

export type Ask = <Name extends QuestionName>(
  term: Term,
  question: Question<Name>,
  options: AskOptions,
) => Promise<AnswerTo<Name>>;

export type Selection =
  | { readonly found: true; readonly path: readonly string[]; readonly value: NixValue }
  | { readonly found: false; readonly suggestions: readonly string[] };

/** A lazy Nix value. Deriving one from another costs nothing; only the async questions evaluate. */
export class NixValue {
  constructor(
    readonly term: Term,
    private readonly answer: Ask,
    private readonly options: AskOptions = {},
  ) {}

  /** The same value, with options for its questions and those of the values derived from it. */
  with(options: AskOptions): NixValue {
    return new NixValue(this.term, this.answer, { ...this.options, ...options });
  }

  /** Follows attribute names and list indices. */
  get(...path: readonly Step[]): NixValue {
    return this.derive({ kind: "select", path });
  }

  /** Follows a path as `-A` does: a function on the way is called with `args`. The last value is not. */
  select(path: readonly Step[], args: AutoArguments): NixValue {
    return this.derive({ kind: "select", path }, dataTerm(args));
  }

  apply(...args: readonly NixInput[]): NixValue {
    return args.reduce<NixValue>(
      (callee, argument) => callee.derive({ kind: "apply" }, dataTerm(argument)),
      this,
    );
  }

  /** Calls a function that has a set pattern with those of `args` that it takes. Other values stay. */
  autoCall(args: AutoArguments = {}): NixValue {
    return this.derive({ kind: "auto-call" }, dataTerm(args));
  }

  type(): Promise<NixType> {
    return this.ask("type", null);
  }

  /** Evaluates to any depth. */
  async force(): Promise<void> {
    await this.ask("force", null);
  }

  /** A set's attribute names, sorted. */
  names(): Promise<string[]> {
    return this.ask("names", null);
  }

  /** The names that an expression can use when this set is its scope. */
  variables(): Promise<string[]> {
    return this.ask("variables", null);
  }

  /** A list's length. */
  length(): Promise<number> {
    return this.ask("length", null);
  }

  /** Whether the path exists. Its last value is not evaluated. */
  async has(...path: readonly string[]): Promise<boolean> {
    return (await this.first([path])).found;
  }

  /** The first of several attribute paths that exists. */
  async first(candidates: readonly (readonly string[])[]): Promise<Selection> {
    const lookup = await this.ask("lookUp", candidates);
    if ("suggestions" in lookup) return { found: false, suggestions: lookup.suggestions };
    const path = candidates[lookup.index]!;
    return { found: true, path, value: this.get(...path) };
  }

  /** A string as text. `render` gives its exact bytes and its context. */
  async string(): Promise<string> {
    return bytesToText((await this.render({ format: "string" })).bytes);
  }

  render(rendering: Rendering): Promise<Rendered> {
    return this.ask("render", rendering);
  }

  /** Plain JS data. A derivation gives its output path, and a path its own name. */
  data(): Promise<NixData> {
    return this.ask("data", null);
  }

  /** Where the files of a path, or of a string that names one, are on this machine. */
  physicalPath(): Promise<string> {
    return this.ask("physicalPath", null);
  }

  /** Where an attribute of this set is defined. */
  async position(name: string): Promise<SourcePosition | undefined> {
    return (await this.ask("position", name)) ?? undefined;
  }

  /** Undefined if the value is not a function. */
  async function(): Promise<FunctionDescription | undefined> {
    return (await this.ask("function", null)) ?? undefined;
  }

  /** What is written about this function, or about an attribute of this set. */
  async documentation(attribute?: string): Promise<Documentation | undefined> {
    return (await this.ask("documentation", attribute ?? null)) ?? undefined;
  }

  /** Undefined if the value is not a derivation. A .drv file that the answer names is in the store. */
  async derivation<Field extends DerivationField = DerivationField>(
    request: SummaryRequest<Field>,
  ): Promise<Summary<Field> | undefined> {
    return ((await this.ask("derivation", request)) ?? undefined) as Summary<Field> | undefined;
  }

  /** Finds the derivations in this value. With `args`, functions are called as the classic commands do. */
  findDerivations<Field extends DerivationField = DerivationField>(
    request: WalkRequest<Field>,
    args: AutoArguments = {},
  ): Promise<Walk<Field>> {
    const pair = new NixValue(dataTerm([this, args]), this.answer, this.options);
    return pair.ask("walk", request) as Promise<Walk<Field>>;
  }

  /** The syntax tree of a file or an expression, printed as `nix-instantiate --parse` does. */
  syntax(): Promise<ByteString> {
    return this.ask("syntax", null);
  }

  private derive(operation: Operation, ...others: Term[]): NixValue {
    return new NixValue({ operation, operands: [this.term, ...others] }, this.answer, this.options);
  }

  private ask<Name extends QuestionName>(
    name: Name,
    parameters: ParametersOf<Name>,
  ): Promise<AnswerTo<Name>> {
    return this.answer(this.term, { name, parameters }, this.options);
  }
}

/** The term for JS data, in which handles may occur at any depth. */
export function dataTerm(input: NixInput): Term {
  if (input instanceof NixValue) return input.term;
  const operands: Term[] = [];
  const enclosing = new Set<object>();

  function encode(item: NixInput | undefined): Datum {
    if (item === null || typeof item === "boolean" || typeof item === "string") return item;
    if (typeof item === "bigint" || typeof item === "number") return encodeNumber(item);
    if (item instanceof NixValue) return { kind: "operand", index: operands.push(item.term) - 1 };
    if (item instanceof Uint8Array) return { kind: "bytes", bytes: bufferToBytes(item) };
    if (typeof item !== "object") throw new FirnError("type-error", `a JS ${typeof item} has no Nix value`);
    if (enclosing.has(item))
      throw new FirnError("type-error", "JS data that contains itself has no Nix value");
    enclosing.add(item);
    const datum = Array.isArray(item) ? item.map(encode) : encodeObject(item);
    enclosing.delete(item);
    return datum;
  }

  function encodeObject(object: object): Datum {
    const present = Object.entries(object).filter(([, member]) => member !== undefined);
    return { kind: "set", attributes: present.map(([name, member]) => [name, encode(member)]) };
  }

  return { operation: { kind: "data", datum: encode(input) }, operands };
}

function encodeNumber(value: number | bigint): Datum {
  if (typeof value === "bigint" && BigInt.asIntN(64, value) !== value) {
    throw new FirnError("type-error", `the integer ${value} does not fit in 64 bits`);
  }
  const whole = typeof value === "bigint" || Number.isSafeInteger(value);
  return { kind: whole ? "integer" : "float", digits: String(value) };
}
