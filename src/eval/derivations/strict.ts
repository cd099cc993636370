// `derivationStrict`: from a set of attributes to a store derivation.
import type { ContentMethod } from "../../formats/content-address.ts";
import { type DerivationOutput, outputPlaceholder } from "../../formats/derivation/derivation.ts";
import { hashSizes, type HashAlgorithm } from "../../formats/hash.ts";
import { checkStoreName } from "../../formats/store-path.ts";
import type { Attrs } from "../../lang/values/attrs.ts";
import { addNote, EvalError } from "../../lang/errors.ts";
import { forcePlainString } from "../../lang/values/expect.ts";
import type { Lineage } from "../../lang/lineage.ts";
import type { Runtime } from "../../lang/runtime.ts";
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { requireFeature } from "../../system/settings/features.ts";
import { expectedHash } from "../builtins/arguments.ts";
import type { World } from "../host/world.ts";
import { DerivationAttributes } from "./attributes.ts";
import type { Draft, Instantiated } from "./derivations.ts";
import { pathsValue } from "./values.ts";

const hashModes = new Map<string, ContentMethod>([
  ["flat", "flat"],
  ["recursive", "nar"],
  ["nar", "nar"],
  ["text", "text"],
]);

export function derivationStrict(
  nix: Runtime,
  world: World,
  attrs: Attrs,
  lineage: Lineage | undefined,
): Attrs {
  const { recall, derivations, names } = world;
  const name = nameOf(attrs);
  const recalled = recall.find(lineage, name);
  if (recalled) return pathsValue(names, derivations.add(recalled));
  const made = instantiate(nix, world, name, attrs);
  recall.note(lineage, made);
  return pathsValue(names, made);
}

function instantiate(nix: Runtime, world: World, name: string, attrs: Attrs): Instantiated {
  const given = new DerivationAttributes(nix, name, attrs);
  try {
    const method = hashMethod(given.get("outputHashMode"));
    checkOutputNames(given.outputs);
    const draft: Draft = {
      name,
      builder: required(given, "builder"),
      system: required(given, "system"),
      args: given.args,
      env: given.env,
      outputs: new Map(),
      ...world.derivations.inputsOf(given.context.elements),
    };
    declareOutputs(world, given, draft, method);
    return world.derivations.instantiate(draft);
  } catch (thrown) {
    throw addNote(thrown, `while evaluating the derivation '${name}'`, attrs.positionOf("name"));
  }
}

function nameOf(attrs: Attrs): string {
  const lazy = attrs.get("name");
  if (lazy === undefined) throw missing("name");
  const position = attrs.positionOf("name");
  try {
    const name = forcePlainString(lazy, position);
    checkStoreName(bytesToText(name as ByteString));
    return name;
  } catch (thrown) {
    if (!(thrown instanceof FirnError))
      throw addNote(thrown, "while evaluating the name of a derivation", position);
    const message = textToBytes(`invalid derivation name: ${thrown.message}`);
    throw new EvalError("invalid-argument", message, { position, hint: thrown.hint });
  }
}

function required(given: DerivationAttributes, key: "builder" | "system"): ByteString {
  const value = given.get(key);
  if (!value) throw missing(key);
  return value;
}

function declareOutputs(
  world: World,
  given: DerivationAttributes,
  draft: Draft,
  method?: ContentMethod,
): void {
  const { settings } = world.setup;
  if (given.contentAddressed) requireFeature(settings, "ca-derivations");
  if (given.impure) requireFeature(settings, "impure-derivations");
  if (method === "text") requireFeature(settings, "dynamic-derivations");
  const isSingle = given.outputs.length === 1 && given.outputs[0] === "out";
  if (draft.name.endsWith(".drv") && !(isSingle && method === "text")) {
    throw invalid("a derivation's name may end in '.drv' only if its one output is a derivation");
  }

  const declare = (name: string, output: DerivationOutput, variable: string): void => {
    draft.outputs.set(name, output);
    draft.env.set(name as ByteString, variable as ByteString);
  };
  // Like Nix, this takes an algorithm that it does not know for none.
  const algorithmName = given.get("outputHashAlgo") ?? "";
  const algorithm = Object.hasOwn(hashSizes, algorithmName) ? (algorithmName as HashAlgorithm) : undefined;
  const hash = given.get("outputHash");

  if (hash !== undefined) {
    if (!isSingle) throw invalid("a fixed-output derivation must have the one output 'out'");
    const address = { method: method ?? "flat", hash: expectedHash(world, hash, algorithm) };
    const path = world.names.directory.contentPath(draft.name, address);
    declare("out", { kind: "fixed", path, address }, world.names.print(path));
  } else if (given.contentAddressed || given.impure) {
    if (given.contentAddressed && given.impure)
      throw invalid("a derivation cannot be both content-addressed and impure");
    const kind = given.impure ? "impure" : "floating";
    const output = { kind, method: method ?? "nar", algorithm: algorithm ?? "sha256" } as const;
    for (const name of given.outputs) declare(name, output, outputPlaceholder(name as ByteString));
  } else {
    for (const name of given.outputs) declare(name, { kind: "deferred" }, "");
  }
}

function hashMethod(mode: string | undefined): ContentMethod | undefined {
  if (mode === undefined || hashModes.has(mode)) return hashModes.get(mode ?? "");
  throw invalid(`'${mode}' is not a valid value for 'outputHashMode'`, "use 'flat' or 'recursive'");
}

function checkOutputNames(names: readonly string[]): void {
  if (names.length === 0) throw invalid("a derivation needs at least one output");
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) throw invalid(`the derivation has a duplicate output '${repeated}'`);
  if (names.includes("drvPath")) throw invalid("'drvPath' is not a valid name for an output");
}

function missing(key: string): EvalError {
  return new EvalError("missing-attribute", `the derivation's required attribute '${key}' is missing`);
}

function invalid(message: string, hint?: string): EvalError {
  return new EvalError("invalid-argument", message, { hint });
}
