// nix-env's manifest.nix. It holds only data, so it is read without starting the evaluator.
import { splitPackageName } from "../../formats/package-name.ts";
import { quoteName, quoteString } from "../../lang/printers/literals.ts";
import { FirnError } from "../../system/errors.ts";
import { isJsonObject, type Json, type JsonObject } from "../../system/text/json.ts";
import {
  bareElement,
  defaultPriority,
  type Element,
  type Manifest,
  manifestOf,
} from "../manifest/manifest.ts";

/** A package as nix-env records it. Paths are in full. */
export interface ClassicElement {
  /** With its version. */
  readonly name: string;
  readonly system?: string;
  readonly outPath: string;
  readonly drvPath?: string;
  /** Those that are installed. */
  readonly outputs: Readonly<Record<string, string>>;
  readonly meta: JsonObject;
}

/** `--set-flag` writes every value as a string. */
export function priorityOf({ meta: { priority } }: { readonly meta: JsonObject }, fallback: number): number {
  return /^-?\d+$/.test(String(priority)) ? Number(priority) : fallback;
}

/** The same package as an element of manifest.json. */
function modernElement(element: ClassicElement): Element {
  return {
    ...bareElement(Object.values(element.outputs)),
    version: splitPackageName(element.name).version,
    active: String(element.meta.active) !== "false",
    priority: priorityOf(element, defaultPriority),
    pinned: String(element.meta.keep) === "true",
  };
}

export function modernManifest(elements: readonly ClassicElement[]): Manifest {
  return manifestOf(elements.map((element) => [splitPackageName(element.name).name, modernElement(element)]));
}

export function printClassicManifest(elements: readonly ClassicElement[]): string {
  return printData(
    elements.map(({ outputs, ...fields }) => ({
      ...Object.fromEntries(Object.entries(outputs).map(([name, outPath]) => [name, { outPath }])),
      ...fields,
      type: "derivation",
      outputs: Object.keys(outputs).sort(),
    })),
  );
}

/** `origin` names the file in errors. */
export function parseClassicManifest(text: string, origin: string): ClassicElement[] {
  const damaged = (): FirnError => new FirnError("invalid-profile", `${origin} is not a list of packages`);
  const textOf = (value: Json | undefined): string | undefined =>
    typeof value === "string" ? value : undefined;
  const items = parseData(text, damaged);
  if (!Array.isArray(items)) throw damaged();
  return items.map((item: Json) => {
    if (!isJsonObject(item)) throw damaged();
    const { name, outPath, outputs: names, meta } = item;
    if (typeof name !== "string" || typeof outPath !== "string") throw damaged();
    const outputs = (Array.isArray(names) ? names : ["out"]).map((output: string) => {
      const entry = item[output];
      return [output, (isJsonObject(entry) && textOf(entry.outPath)) || outPath] as const;
    });
    return {
      name,
      outPath,
      system: textOf(item.system),
      drvPath: textOf(item.drvPath),
      outputs: Object.fromEntries(outputs),
      meta: isJsonObject(meta) ? meta : {},
    };
  });
}

function printData(value: Json): string {
  if (typeof value === "string") return quoteString(value);
  if (Array.isArray(value)) {
    // Nix writes these bare, and then cannot read its own list.
    const item = (element: Json): string => printData(element).replace(/^-.*/, "($&)");
    return `[ ${value.map((element: Json) => `${item(element)} `).join("")}]`;
  }
  if (!isJsonObject(value)) return String(value).replace(/^(-?\d+)e/, "$1.0e");
  const names = Object.keys(value).filter((name) => value[name] !== undefined);
  return `{ ${names
    .sort()
    .map((name) => `${quoteName(name)} = ${printData(value[name]!)}; `)
    .join("")}}`;
}

const escapes: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };
const constants = new Map<string, Json>([
  ["true", true],
  ["false", false],
  ["null", null],
]);

function parseData(text: string, damaged: () => Error): Json {
  const tokens = (text.match(/"(?:[^"\\]|\\.)*"|[[\]{}=;]|[^\s[\]{}=;"()]+/gs) ?? []).reverse();
  const accept = (token: string): boolean => tokens.at(-1) === token && tokens.pop() !== undefined;
  const expect = (token: string): void => {
    if (!accept(token)) throw damaged();
  };
  const unquote = (token: string): string =>
    token.startsWith('"')
      ? token.slice(1, -1).replace(/\\(.)/gs, (_, char: string) => escapes[char] ?? char)
      : token;

  function value(): Json {
    const token = tokens.pop() ?? "";
    if (token === "[") return list();
    if (token === "{") return set();
    if (token.startsWith('"')) return unquote(token);
    if (/^-?[\d.]/.test(token)) return Number(token);
    if (!constants.has(token)) throw damaged();
    return constants.get(token) ?? null;
  }

  function list(): Json {
    const items = [];
    while (!accept("]")) items.push(value());
    return items;
  }

  function set(): Json {
    const members: [string, Json][] = [];
    while (!accept("}")) {
      const name = unquote(tokens.pop() ?? "");
      expect("=");
      members.push([name, value()]);
      expect(";");
    }
    return Object.fromEntries(members);
  }

  return value();
}
