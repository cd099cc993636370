// Resolving replaces a derivation's input derivations by the paths that their outputs turned out to
// have. Derivations whose inputs have the same contents so become one, which is built once.
import { type ByteString, textToBytes } from "../../system/text/bytes.ts";
import type { StoreDirectory } from "../store-directory.ts";
import type { StorePath } from "../store-path.ts";
import { type Derivation, type DerivationOutput, upstreamPlaceholder } from "./derivation.ts";
import { isOfKind } from "./kinds.ts";
import { type InputHashLookup, outputHashOf } from "./modulo.ts";

/** An output of an input derivation, with its path. */
export interface ResolvedInput {
  readonly drvPath: StorePath;
  readonly output: string;
  readonly path: StorePath;
}

export function resolveDerivation(
  derivation: Derivation,
  inputs: readonly ResolvedInput[],
  directory: StoreDirectory,
): Derivation {
  const rewrite = replaceAll(
    new Map(
      inputs.map(({ drvPath, output, path }) => [
        upstreamPlaceholder(drvPath, output),
        textToBytes(directory.print(path)),
      ]),
    ),
  );
  const resolved: Derivation = {
    ...derivation,
    inputDerivations: new Map(),
    inputSources: new Set([...derivation.inputSources, ...inputs.map(({ path }) => path)]),
    builder: rewrite(derivation.builder),
    args: derivation.args.map(rewrite),
    env: new Map([...derivation.env].map(([name, value]) => [rewrite(name), rewrite(value)])),
  };
  return withOutputPaths(resolved, directory);
}

/** Makes deferred outputs input-addressed, unless an input's paths are not known yet. */
export function withOutputPaths(
  derivation: Derivation,
  directory: StoreDirectory,
  lookup: InputHashLookup = () => ({ kind: "deferred" }),
): Derivation {
  const hash = isOfKind(derivation, "deferred") && outputHashOf(derivation, directory, lookup);
  if (!hash) return derivation;
  const outputs = new Map<string, DerivationOutput>();
  const env = new Map(derivation.env);
  for (const name of derivation.outputs.keys()) {
    const path = directory.outputPath(derivation.name, name, hash);
    outputs.set(name, { kind: "input-addressed", path });
    env.set(textToBytes(name), textToBytes(directory.print(path)));
  }
  return { ...derivation, outputs, env };
}

/** Replaces each key by its value, in one pass. The keys are placeholders and hashes, so need no escaping. */
export function replaceAll(rewrites: ReadonlyMap<string, string>): (text: ByteString) => ByteString {
  if (rewrites.size === 0) return (text) => text;
  const pattern = new RegExp([...rewrites.keys()].join("|"), "g");
  return (text) => text.replace(pattern, (key) => rewrites.get(key)!) as ByteString;
}
