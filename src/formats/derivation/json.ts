// Derivations as JSON, in version 4 of Nix's format. Store paths are base names.
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { isJsonObject, type Json, type JsonObject, sortedJson } from "../../system/text/json.ts";
import type { ContentMethod } from "../content-address.ts";
import { parseHash, parseHashAlgorithm, printHash } from "../hash.ts";
import { outputPathName, type StoreDirectory } from "../store-directory.ts";
import { checkStoreName, parseBaseName } from "../store-path.ts";
import type { Derivation, DerivationOutput } from "./derivation.ts";

export const derivationJsonVersion = 4;

/** Gives text, since structured attributes can hold numbers that JS would round or spell otherwise. */
export function printDerivationJson(derivation: Derivation): string {
  const { __json: structured, ...env } = Object.fromEntries(
    [...derivation.env].map(([name, value]) => [bytesToText(name), bytesToText(value)]),
  );
  const inputs = [...derivation.inputDerivations].map(([path, outputs]) => [
    path,
    { dynamicOutputs: {}, outputs: [...outputs].sort() },
  ]);
  const head = sortedJson({
    args: derivation.args.map(bytesToText),
    builder: bytesToText(derivation.builder),
    env,
    inputs: { drvs: Object.fromEntries(inputs), srcs: [...derivation.inputSources].sort() },
    name: derivation.name,
    outputs: Object.fromEntries([...derivation.outputs].map(([name, output]) => [name, outputJson(output)])),
  });
  const tail = sortedJson({ system: bytesToText(derivation.system), version: derivationJsonVersion });
  return `${head.slice(0, -1)},${structured === undefined ? "" : `"structuredAttrs":${structured},`}${tail.slice(1)}`;
}

function outputJson(output: DerivationOutput): JsonObject {
  switch (output.kind) {
    case "input-addressed":
      return { path: output.path };
    case "fixed":
      return { method: output.address.method, hash: printHash(output.address.hash) };
    case "floating":
    case "impure":
      return {
        method: output.method,
        hashAlgo: output.algorithm,
        impure: output.kind === "impure" || undefined,
      };
    case "deferred":
      return {};
  }
}

/** Reads all but `structuredAttrs`, whose exact text the caller must put in the environment. */
export function parseDerivationJson(json: Json, directory: StoreDirectory): Derivation {
  const root = new Field(json, "");
  const version = root.get("version").value;
  if (version !== derivationJsonVersion) {
    throw invalid(
      `version ${JSON.stringify(version)} is not supported; only version ${derivationJsonVersion} is`,
    );
  }
  const name = root.get("name").text();
  checkStoreName(name);
  const inputs = root.get("inputs");
  return {
    name,
    outputs: new Map(
      root
        .get("outputs")
        .entries()
        .map(([key, output]) => [key, parseOutput(output, outputPathName(name, key), directory)]),
    ),
    inputSources: new Set(
      inputs
        .get("srcs")
        .list()
        .map((path) => parseBaseName(path.text())),
    ),
    inputDerivations: new Map(
      inputs
        .get("drvs")
        .entries()
        .map(([path, input]) => [parseBaseName(path), parseInput(input)]),
    ),
    system: root.get("system").bytes(),
    builder: root.get("builder").bytes(),
    args: root
      .get("args")
      .list()
      .map((argument) => argument.bytes()),
    env: new Map(
      root
        .get("env")
        .entries()
        .map(([key, value]) => [textToBytes(key), value.bytes()]),
    ),
  };
}

function parseInput(input: Field): Set<string> {
  if (input.get("dynamicOutputs").entries().length > 0) {
    throw new FirnError(
      "unsupported",
      "a derivation cannot depend on the outputs of a derivation that is itself an output",
    );
  }
  return new Set(
    input
      .get("outputs")
      .list()
      .map((output) => output.text()),
  );
}

function parseOutput(output: Field, pathName: string, directory: StoreDirectory): DerivationOutput {
  checkStoreName(pathName);
  const keys = output
    .entries()
    .map(([key]) => key)
    .sort()
    .join(" ");
  switch (keys) {
    case "":
      return { kind: "deferred" };
    case "path":
      return { kind: "input-addressed", path: parseBaseName(output.get("path").text()) };
    case "hash method": {
      const address = { method: parseMethod(output), hash: parseHash(output.get("hash").text()) };
      return { kind: "fixed", address, path: directory.contentPath(pathName, address) };
    }
    case "hashAlgo method":
    case "hashAlgo impure method": {
      const algorithm = parseHashAlgorithm(output.get("hashAlgo").text());
      return {
        kind: keys.includes("impure") ? "impure" : "floating",
        method: parseMethod(output),
        algorithm,
      };
    }
    default:
      throw invalid(`'${output.path}' has fields that fit no kind of output`);
  }
}

function parseMethod(output: Field): ContentMethod {
  const method = output.get("method").text();
  if (method === "flat" || method === "nar" || method === "text") return method;
  throw invalid(`'${output.path}.method' must be "flat", "nar" or "text"`);
}

/** A part of the document, which knows its place for errors. */
class Field {
  constructor(
    readonly value: Json | undefined,
    readonly path: string,
  ) {}

  get(key: string): Field {
    const field = this.entries().find(([name]) => name === key)?.[1];
    if (field) return field;
    throw invalid(`it lacks '${this.pathOf(key)}'`);
  }

  entries(): [string, Field][] {
    if (!isJsonObject(this.value)) throw this.mustBe("an object");
    return Object.entries(this.value).map(([key, value]) => [key, new Field(value, this.pathOf(key))]);
  }

  list(): Field[] {
    if (!Array.isArray(this.value)) throw this.mustBe("a list");
    return this.value.map((element: Json, index) => new Field(element, this.pathOf(String(index))));
  }

  text(): string {
    if (typeof this.value !== "string") throw this.mustBe("a string");
    return this.value;
  }

  bytes(): ByteString {
    return textToBytes(this.text());
  }

  private pathOf(key: string): string {
    return this.path === "" ? key : `${this.path}.${key}`;
  }

  private mustBe(type: string): FirnError {
    return invalid(`${this.path === "" ? "it" : `'${this.path}'`} must be ${type}`);
  }
}

function invalid(fault: string): FirnError {
  return new FirnError("invalid-derivation", `the derivation's JSON is not valid: ${fault}`, {
    hint: "'firn derivation show' prints the format, under each key of 'derivations'",
  });
}
