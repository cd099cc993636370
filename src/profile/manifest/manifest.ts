// Nix's manifest.json: what a generation has installed. Nix passes over the fields that only Firn writes.
import { basename } from "node:path";
import type { OutputSelection } from "../../formats/derived-path.ts";
import { splitPackageName } from "../../formats/package-name.ts";
import { hashPartLength } from "../../formats/store-path.ts";
import { FirnError } from "../../system/errors.ts";
import { isJsonObject, type Json, type JsonObject } from "../../system/text/json.ts";

interface Selected {
  readonly attrPath: string;
  /** Absent for those that the package asks to have installed. */
  readonly outputs?: OutputSelection;
}

/** The flags that a flake was evaluated with. */
export type FlakeFlags = {
  readonly impure?: true;
  /** Flake references, by the paths of the inputs that they replace. */
  readonly overrideInputs?: Readonly<Record<string, string>>;
};

/** Where the command line said to look names up. */
export type Lookups = {
  /** The entries of `-I`. */
  readonly searchPath?: readonly string[];
  /** Flake references, by the registry entries that they replace. */
  readonly overrideFlakes?: Readonly<Record<string, string>>;
};

type FromFlake = {
  readonly kind: "flake";
  readonly originalUrl: string;
  readonly url: string;
  /** The `NAME@VERSION` that was asked for, within which upgrades stay. */
  readonly spec?: string;
  /** A tool of firnpkgs is made from this alone, whichever firnpkgs is at hand. */
  readonly lock?: JsonObject;
};

/** Where a package came from, so that it can be had again, or newer. */
export type Source =
  | (Selected & Lookups & FlakeFlags & FromFlake)
  | (Selected & Lookups & { readonly kind: "file"; readonly file: string; readonly args?: JsonObject })
  | { readonly kind: "npm"; readonly spec: string; readonly lock: JsonObject };

export interface Element {
  /** In full, and sorted. */
  readonly storePaths: readonly string[];
  /** Empty if the package has none. */
  readonly version: string;
  readonly active: boolean;
  /** The lower number wins a clash. */
  readonly priority: number;
  readonly pinned: boolean;
  readonly source?: Source;
}

/** Installed packages by name. */
export type Manifest = ReadonlyMap<string, Element>;

export const defaultPriority = 5;
const manifestVersion = 3;

/** Nix keeps a priority in 32 bits. */
export function isPriority(value: unknown): value is number {
  return typeof value === "number" && (value | 0) === value;
}

export function checkPriority(priority: number): void {
  if (isPriority(priority)) return;
  throw new FirnError("usage", `'${priority}' is not a priority`, {
    hint: "give a whole number of at most nine digits; the lower one wins",
  });
}

/** The name and version in a package's paths. That of its main output is the shortest. */
export function nameOfPaths(storePaths: readonly string[]): { name: string; version: string } {
  const names = storePaths.map((path) => basename(path).slice(hashPartLength + 1));
  return splitPackageName(names.sort((a, b) => a.length - b.length)[0] ?? "");
}

/** An element of which nothing is known but its paths. */
export function bareElement(storePaths: readonly string[]): Element {
  const { version } = nameOfPaths(storePaths);
  return {
    storePaths: storePaths.toSorted(),
    version,
    active: true,
    priority: defaultPriority,
    pinned: false,
  };
}

/** Collects elements, and numbers those that share a name, as Nix does. */
export function manifestOf(elements: Iterable<readonly [string, Element]>): Manifest {
  const manifest = new Map<string, Element>();
  for (const [wanted, element] of elements) manifest.set(unusedName(wanted, manifest), element);
  return manifest;
}

export function unusedName(wanted: string, manifest: Manifest): string {
  let name = wanted;
  for (let count = 1; manifest.has(name); count++) name = `${wanted}-${count}`;
  return name;
}

export function sortedElements(manifest: Manifest): [string, Element][] {
  return [...manifest].sort(([a], [b]) => (a < b ? -1 : 1));
}

/** A source as one would type it. */
export function describeSource(source: Source): string {
  switch (source.kind) {
    case "flake":
      return `${source.originalUrl.replace(/^flake:/, "")}#${source.spec ?? shortAttribute(source)}`;
    case "file":
      return `-f ${source.file} ${source.attrPath}`.trimEnd();
    case "npm":
      return `npm:${source.spec}`;
  }
}

/** The attribute without the part that one need not type. */
export function shortAttribute({ attrPath }: Selected): string {
  return attrPath.replace(/^(legacyP|p)ackages\.[^.]+\./, "").replace(/^defaultPackage\.[^.]+$/, "default");
}

/** The package's name in its registry, without the range. */
export function npmPackageOf({ spec }: Source & { kind: "npm" }): string {
  return spec.replace(/(?<=.)@.*/s, "");
}

export function manifestToJson(manifest: Manifest): JsonObject {
  return { version: manifestVersion, elements: elementsToJson(manifest) };
}

export function elementsToJson(manifest: Manifest): JsonObject {
  return Object.fromEntries([...manifest].map(([name, element]) => [name, elementToJson(element)]));
}

export function elementToJson({ source, pinned, ...plain }: Element): JsonObject {
  return { ...plain, pinned: pinned || undefined, ...(source && sourceToJson(source)) };
}

export function sourceToJson(source: Source): JsonObject {
  if (source.kind === "npm") return { npm: { spec: source.spec, lock: source.lock } };
  const { kind, outputs, ...fields } = source;
  return { ...fields, outputs: outputs === "all" ? ["*"] : (outputs ?? null) };
}

/** Reads versions 1 to 3. `origin` names the document in errors. */
export function parseManifest(json: Json, origin: string): Manifest {
  const { version, elements } = isJsonObject(json) ? json : ({} as JsonObject);
  if (version !== 1 && version !== 2 && version !== manifestVersion) {
    throw new FirnError("invalid-profile", `${origin} has the unknown version ${JSON.stringify(version)}`, {
      hint: `Firn reads versions 1 to ${manifestVersion}`,
    });
  }
  if (!Array.isArray(elements)) return parseElements(elements, origin);
  const parsed = elements.map((element: Json, index) =>
    parseElement(element, `element ${index} of ${origin}`),
  );
  return manifestOf(parsed.map((element) => [nameOfUnnamed(element), element]));
}

export function parseElements(elements: Json | undefined, origin: string): Manifest {
  if (!isJsonObject(elements)) throw new FirnError("invalid-profile", `${origin} has no list of packages`);
  return new Map(
    Object.entries(elements).map(([name, json]) => [name, parseElement(json, `'${name}' in ${origin}`)]),
  );
}

/** Before version 3, elements had no names. */
function nameOfUnnamed({ source, storePaths }: Element): string {
  const attribute =
    source?.kind === "flake" && /^(?:legacyP|p)ackages\..*\.([\w-]+)$/.exec(source.attrPath)?.[1];
  return attribute && attribute !== "default" ? attribute : nameOfPaths(storePaths).name;
}

const isString = (value: unknown): value is string => typeof value === "string";
const isBoolean = (value: unknown): value is boolean => typeof value === "boolean";
const isNumber = (value: unknown): value is number => typeof value === "number";
const isStrings = (value: unknown): value is string[] => Array.isArray(value) && value.every(isString);
const isStringMap = (value: unknown): value is Record<string, string> =>
  isJsonObject(value) && isStrings(Object.values(value));

function parseElement(json: Json | undefined, origin: string): Element {
  const fields = new Fields(json, origin);
  const bare = bareElement(fields.required("storePaths", isStrings));
  // The first release let any number through.
  const priority = Math.round(fields.optional("priority", isNumber) ?? bare.priority);
  return {
    storePaths: bare.storePaths,
    version: fields.optional("version", isString) ?? bare.version,
    active: fields.optional("active", isBoolean) ?? bare.active,
    priority: isPriority(priority) ? priority : Math.sign(priority) * (2 ** 31 - 1),
    pinned: fields.optional("pinned", isBoolean) ?? bare.pinned,
    source: parseSource(json, origin),
  };
}

/** Reads the fields of an element that `sourceToJson` writes. */
export function parseSource(json: Json | undefined, origin: string): Source | undefined {
  const fields = new Fields(json, origin);
  const npm = fields.optional("npm", isJsonObject);
  if (npm) {
    const inner = new Fields(npm, origin);
    return {
      kind: "npm",
      spec: inner.required("spec", isString),
      lock: inner.required("lock", isJsonObject),
    };
  }
  const names = fields.optional("outputs", isStrings);
  const common: Selected & Lookups = {
    attrPath: fields.optional("attrPath", isString) ?? "",
    outputs: names?.includes("*") ? "all" : names,
    searchPath: fields.optional("searchPath", isStrings),
    overrideFlakes: fields.optional("overrideFlakes", isStringMap),
  };
  const file = fields.optional("file", isString);
  if (file) return { kind: "file", file, ...common, args: fields.optional("args", isJsonObject) };
  // Version 1 wrote "uri" for "url".
  const url = fields.optional("url", isString) ?? fields.optional("uri", isString);
  if (!url) return undefined;
  const originalUrl = fields.optional("originalUri", isString) ?? fields.required("originalUrl", isString);
  const impure = fields.optional("impure", isBoolean) || undefined;
  const overrideInputs = fields.optional("overrideInputs", isStringMap);
  const [spec, lock] = [fields.optional("spec", isString), fields.optional("lock", isJsonObject)];
  return { kind: "flake", originalUrl, url, ...common, impure, overrideInputs, spec, lock };
}

class Fields {
  private readonly object: JsonObject;

  constructor(
    json: Json | undefined,
    private readonly origin: string,
  ) {
    if (!isJsonObject(json)) throw new FirnError("invalid-profile", `${origin} is not an object`);
    this.object = json;
  }

  optional<T>(name: string, isValid: (value: unknown) => value is T): T | undefined {
    return (this.object[name] ?? undefined) === undefined ? undefined : this.required(name, isValid);
  }

  required<T>(name: string, isValid: (value: unknown) => value is T): T {
    const value = this.object[name];
    if (isValid(value)) return value;
    throw new FirnError("invalid-profile", `${this.origin} has no valid '${name}'`);
  }
}
