// Structured attributes reach a builder as two files: .attrs.json, and .attrs.sh for bash.
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { isJsonObject, type Json, type JsonObject, sortedJson } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";
import type { Derivation } from "./derivation.ts";

const variable = "__json" as ByteString;

/** Undefined if the derivation's attributes are plain variables. */
export function parseStructuredAttributes({ name, env }: Derivation): JsonObject | undefined {
  const text = env.get(variable);
  if (text === undefined) return undefined;
  const source = `the attribute '__json' of the derivation '${name}'`;
  const attributes = parseJson(bytesToText(text), source, "invalid-derivation");
  if (isJsonObject(attributes)) return attributes;
  throw new FirnError("invalid-derivation", `${source} is not a JSON object`);
}

/** The two files, with `additions` such as `outputs` merged in. Undefined for plain variables. */
export function structuredAttributeFiles(
  derivation: Derivation,
  additions: JsonObject,
): { json: ByteString; shell: ByteString } | undefined {
  if (!parseStructuredAttributes(derivation)) return undefined;
  const source = bytesToText(derivation.env.get(variable)!);
  // The members keep their own text: a JS number would lose 64-bit integers and the ".0" of floats.
  const members = splitMembers(source);
  for (const [name, value] of Object.entries(additions)) members.set(name, sortedJson(value ?? null));
  const json = inByteOrder([...members]).map(([name, text]) => `${JSON.stringify(name)}:${text}`);
  return {
    json: textToBytes(`{${json.join(",")}}`),
    shell: textToBytes(shellDeclarations({ ...parseWithShortIntegers(source), ...additions })),
  };
}

/** The text of each member's value in a well-formed JSON object. */
function splitMembers(json: string): Map<string, string> {
  const members = new Map<string, string>();
  let depth = 0;
  let name: string | undefined;
  let valueStart = 0;
  for (const { 0: token, index } of json.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\]:,]/g)) {
    if (depth === 1) {
      if (token === ":") {
        valueStart = index + 1;
      } else if (token === "," || token === "}") {
        if (name !== undefined) members.set(name, json.slice(valueStart, index).trim());
        name = undefined;
      } else {
        name ??= JSON.parse(token) as string;
      }
    }
    if (token === "{" || token === "[") depth++;
    if (token === "}" || token === "]") depth--;
  }
  return members;
}

/** The shell sees only an integer's low 32 bits, which are the first that a JS number would lose. */
function parseWithShortIntegers(json: string): JsonObject {
  const shorten = (token: string): string =>
    /^-?\d+$/.test(token) ? `${BigInt.asIntN(32, BigInt(token))}` : token;
  return JSON.parse(json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|[-+.\de]{16,}/g, shorten)) as JsonObject;
}

/** Bash declarations of what bash can hold: scalars, and lists and sets of scalars. */
export function shellDeclarations(attributes: JsonObject): string {
  return inByteOrder(Object.entries(attributes))
    .map(([name, value]) => (/^[A-Za-z_]\w*$/.test(name) ? declaration(name, value) : ""))
    .join("");
}

function declaration(name: string, value: Json | undefined): string {
  if (typeof value !== "object" || value === null) {
    const word = scalar(value);
    return word === undefined ? "" : `declare ${name}=${word}\n`;
  }
  const [flag, items] = isJsonObject(value)
    ? ["-A", inByteOrder(Object.entries(value)).map(([key, item]) => [`[${shellQuote(key)}]=`, scalar(item)])]
    : ["-a", value.map((item) => ["", scalar(item)])];
  if (items.some(([, word]) => word === undefined)) return "";
  return `declare ${flag} ${name}=(${items.map(([key, word]) => `${key}${word} `).join("")})\n`;
}

function scalar(value: Json | undefined): string | undefined {
  if (value === null) return "''";
  if (typeof value === "string") return shellQuote(value);
  if (typeof value === "boolean") return value ? "1" : "";
  // Nix tests a number in single precision and prints it in 32 bits.
  if (typeof value === "number" && Number.isInteger(Math.fround(value))) return String(value | 0);
  return undefined;
}

function inByteOrder<T>(entries: [string, T][]): [string, T][] {
  return entries.sort(([a], [b]) => (textToBytes(a) < textToBytes(b) ? -1 : 1));
}
