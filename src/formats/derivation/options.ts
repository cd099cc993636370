// The attributes of a derivation that speak to the build system, not to the builder.
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { isJsonObject, type Json, type JsonObject } from "../../system/text/json.ts";
import { splitWords } from "../../system/files/text-file.ts";
import type { Derivation } from "./derivation.ts";
import { parseStructuredAttributes } from "./structured-attributes.ts";

/** Limits on one output. A reference is a store path or the name of an output. */
export interface OutputChecks {
  readonly maxSize?: number;
  readonly maxClosureSize?: number;
  readonly allowedReferences?: readonly string[];
  readonly allowedRequisites?: readonly string[];
  readonly disallowedReferences?: readonly string[];
  readonly disallowedRequisites?: readonly string[];
  /** Whether the output itself is left out of its requisites. */
  readonly ignoreSelf: boolean;
}

export interface DerivationOptions {
  readonly outputChecks: ReadonlyMap<string, OutputChecks>;
  /** The outputs that are not scanned for references. */
  readonly discardReferences: ReadonlySet<string>;
  readonly passAsFile: ReadonlySet<ByteString>;
  /** The paths whose closure is described under each name. */
  readonly exportReferencesGraph: ReadonlyMap<string, readonly string[]>;
  readonly impureEnvVars: readonly string[];
  readonly requiredSystemFeatures: readonly string[];
  readonly noChroot: boolean;
  readonly preferLocalBuild: boolean;
  readonly allowSubstitutes: boolean;
  /** About attributes that are set and have no effect. */
  readonly warnings: readonly string[];
}

const referenceChecks = [
  "allowedReferences",
  "allowedRequisites",
  "disallowedReferences",
  "disallowedRequisites",
] as const;

/** Typed access to attributes, which are either variables or members of a JSON object. */
interface Attributes {
  flag(name: string): boolean | undefined;
  words(name: string): readonly string[] | undefined;
}

/** Reads the options, from the variables or from the structured attributes. */
export function derivationOptions(derivation: Derivation): DerivationOptions {
  const structured = parseStructuredAttributes(derivation);
  return structured
    ? structuredOptions(new JsonAttributes(structured, derivation.name))
    : plainOptions(derivation);
}

function commonOptions(
  attributes: Attributes,
): Pick<
  DerivationOptions,
  "impureEnvVars" | "requiredSystemFeatures" | "noChroot" | "preferLocalBuild" | "allowSubstitutes"
> {
  return {
    impureEnvVars: attributes.words("impureEnvVars") ?? [],
    requiredSystemFeatures: attributes.words("requiredSystemFeatures") ?? [],
    noChroot: attributes.flag("__noChroot") ?? false,
    preferLocalBuild: attributes.flag("preferLocalBuild") ?? false,
    allowSubstitutes: attributes.flag("allowSubstitutes") ?? true,
  };
}

function referenceChecksOf(attributes: Attributes): Pick<OutputChecks, (typeof referenceChecks)[number]> {
  return Object.fromEntries(referenceChecks.map((name) => [name, attributes.words(name)]));
}

function plainOptions({ name, env, outputs }: Derivation): DerivationOptions {
  const read = <T>(variable: string, parse: (text: string) => T): T | undefined => {
    const value = env.get(variable as ByteString);
    return value === undefined ? undefined : parse(bytesToText(value));
  };
  const attributes: Attributes = {
    flag: (variable) => read(variable, (text) => text === "1"),
    words: (variable) => read(variable, splitWords),
  };
  const checks = { ...referenceChecksOf(attributes), ignoreSelf: true };
  return {
    ...commonOptions(attributes),
    outputChecks: new Map([...outputs.keys()].map((output) => [output, checks])),
    discardReferences: new Set(),
    passAsFile: new Set(attributes.words("passAsFile")?.map(textToBytes)),
    exportReferencesGraph: pairUpGraphs(attributes.words("exportReferencesGraph") ?? [], name),
    warnings: [],
  };
}

function pairUpGraphs(words: readonly string[], derivationName: string): Map<string, string[]> {
  const graphs = new Map<string, string[]>();
  for (let index = 0; index < words.length; index += 2) {
    const [file = "", path] = words.slice(index, index + 2);
    if (path === undefined || !/^[A-Za-z_][\w.-]*$/.test(file)) {
      throw mustBe(derivationName, "exportReferencesGraph", "pairs of a plain file name and a store path");
    }
    graphs.set(file, [path]);
  }
  return graphs;
}

function structuredOptions(attributes: JsonAttributes): DerivationOptions {
  const warnings = [...referenceChecks, "maxSize", "maxClosureSize"]
    .filter((name) => attributes.has(name))
    .map((name) => `'${name}' has no effect with structured attributes; put it in 'outputChecks'`);
  const graphsIgnored =
    attributes.has("exportReferencesGraph") && !attributes.hasSet("exportReferencesGraph");
  if (graphsIgnored) warnings.push("'exportReferencesGraph' is not a JSON object, so it is ignored");

  const discards = attributes.eachOf("unsafeDiscardReferences", (set, output) => set.flag(output));
  return {
    ...commonOptions(attributes),
    outputChecks: attributes.eachOf("outputChecks", (set, output) => structuredChecks(set.set(output))),
    discardReferences: new Set([...discards.keys()].filter((output) => discards.get(output))),
    passAsFile: new Set(),
    exportReferencesGraph: graphsIgnored
      ? new Map()
      : attributes.eachOf("exportReferencesGraph", (set, name) => set.nestedWords(name)),
    warnings,
  };
}

function structuredChecks(attributes: JsonAttributes): OutputChecks {
  return {
    ...referenceChecksOf(attributes),
    maxSize: attributes.number("maxSize"),
    maxClosureSize: attributes.number("maxClosureSize"),
    ignoreSelf: false,
  };
}

const isWordList = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === "string");

class JsonAttributes implements Attributes {
  constructor(
    private readonly members: JsonObject,
    private readonly derivationName: string,
    private readonly prefix = "",
  ) {}

  has(name: string): boolean {
    return Object.hasOwn(this.members, name);
  }

  hasSet(name: string): boolean {
    return isJsonObject(this.members[name]);
  }

  flag(name: string): boolean | undefined {
    return this.read(name, "a Boolean", (value) => typeof value === "boolean");
  }

  number(name: string): number | undefined {
    return this.read(name, "a number", (value) => typeof value === "number");
  }

  words(name: string): readonly string[] | undefined {
    return this.read(name, "a list of strings", isWordList);
  }

  nestedWords(name: string): readonly string[] {
    const words = ([this.members[name]] as unknown[]).flat(Infinity);
    if (isWordList(words)) return words;
    throw mustBe(this.derivationName, this.prefix + name, "a string or a list of strings");
  }

  set(name: string): JsonAttributes {
    const members = this.read(name, "a set", isJsonObject) ?? {};
    return new JsonAttributes(members, this.derivationName, `${this.prefix}${name}.`);
  }

  /** Reads every member of the set called `name`. */
  eachOf<T>(name: string, read: (set: JsonAttributes, member: string) => T): Map<string, T> {
    const set = this.set(name);
    return new Map(Object.keys(set.members).map((member) => [member, read(set, member)]));
  }

  private read<T extends Json>(name: string, type: string, fits: (value: Json) => value is T): T | undefined {
    const value = this.members[name];
    if (value === undefined || fits(value)) return value;
    throw mustBe(this.derivationName, this.prefix + name, type);
  }
}

function mustBe(derivationName: string, attribute: string, type: string): FirnError {
  return new FirnError(
    "invalid-derivation",
    `the attribute '${attribute}' of the derivation '${derivationName}' must be ${type}`,
  );
}
