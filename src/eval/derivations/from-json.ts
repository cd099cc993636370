// A derivation that was written by hand or by another tool, checked and completed.
import { type Derivation, type DerivationOutput, knownPath } from "../../formats/derivation/derivation.ts";
import { parseDerivationJson } from "../../formats/derivation/json.ts";
import { outputHashOf } from "../../formats/derivation/modulo.ts";
import { queryInputHashes } from "../../store/derivations.ts";
import type { Store } from "../../store/store.ts";
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { type Context, withSettings } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import type { JsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { requireFeature } from "../../system/settings/features.ts";
import { decodeText } from "../../system/files/text-file.ts";
import { createEvaluator } from "../evaluator.ts";

/** Output paths that are left open are filled in, and those that are given must be right. */
export async function derivationFromJson(
  content: Uint8Array,
  store: Store,
  context: Context,
): Promise<Derivation> {
  const json = parseJson(content, "the derivation");
  const given = parseDerivationJson(json, store.directory);
  const env = new Map(given.env);
  if ((json as JsonObject).structuredAttrs !== undefined) {
    env.set("__json" as ByteString, await structuredAttributes(decodeText(content), store, context));
  }
  const kind = kindOfOutputs(given);
  if (kind === "floating") requireFeature(context.settings, "ca-derivations");
  if (kind === "impure") requireFeature(context.settings, "impure-derivations");
  if (kind === "input-addressed" || kind === "fixed") {
    // The hash covers these variables' names, so they must be there before it is taken.
    for (const name of given.outputs.keys())
      env.set(textToBytes(name), env.get(textToBytes(name)) ?? ("" as ByteString));
  }
  const outputs = kind === "input-addressed" ? await addressOutputs({ ...given, env }, store) : given.outputs;

  for (const [name, output] of outputs) {
    const path = knownPath(output);
    if (!path) continue;
    const [variable, expected] = [textToBytes(name), store.directory.print(path)];
    const actual = bytesToText(env.get(variable)!);
    if (actual !== "" && actual !== expected)
      throw invalid(
        given,
        `an incorrect environment variable '${name}': '${actual}' should be '${expected}'`,
      );
    env.set(variable, textToBytes(expected));
  }
  return { ...given, env, outputs };
}

function kindOfOutputs(derivation: Derivation): Exclude<DerivationOutput["kind"], "deferred"> {
  const { outputs } = derivation;
  const [kind, ...others] = new Set(
    [...outputs.values()].map(({ kind }) => (kind === "deferred" ? "input-addressed" : kind)),
  );
  if (kind === undefined) throw invalid(derivation, "no outputs");
  if (others.length > 0) throw invalid(derivation, "outputs of different kinds");
  if (kind === "fixed" && (outputs.size > 1 || !outputs.has("out")))
    throw invalid(derivation, "a fixed output other than 'out'");
  return kind;
}

async function addressOutputs(derivation: Derivation, store: Store): Promise<Map<string, DerivationOutput>> {
  const { directory } = store;
  const inputs = await queryInputHashes(store, derivation);
  const hash = outputHashOf(derivation, directory, (input) => inputs.get(input)!);
  const outputs = new Map<string, DerivationOutput>();
  for (const [name, output] of derivation.outputs) {
    const path = hash && directory.outputPath(derivation.name, name, hash);
    const given = knownPath(output);
    if (given && given !== path) {
      throw invalid(
        derivation,
        `incorrect output '${directory.print(given)}', which should be ${path ? `'${directory.print(path)}'` : "deferred"}`,
      );
    }
    outputs.set(name, path ? { kind: "input-addressed", path } : { kind: "deferred" });
  }
  return outputs;
}

/** The language reads and writes JSON exactly as the hash needs it, where JS would change numbers. */
async function structuredAttributes(document: string, store: Store, context: Context): Promise<ByteString> {
  const evaluator = createEvaluator({ store, context: withSettings(context, { "eval-cache": false }) });
  try {
    const attributes = evaluator
      .expression("text: { } // (builtins.fromJSON text).structuredAttrs")
      .apply(document);
    return (await attributes.render({ format: "json" })).bytes;
  } finally {
    await evaluator.close();
  }
}

function invalid({ name }: Derivation, fault: string): FirnError {
  return new FirnError("invalid-derivation", `the derivation '${name}' has ${fault}`);
}
