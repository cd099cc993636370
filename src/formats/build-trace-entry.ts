// An entry of the build trace: which path an output of a content-addressed derivation turned out to have.
import { FirnError } from "../system/errors.ts";
import { isJsonObject, type Json, type JsonObject, sortedJson } from "../system/text/json.ts";
import type { Hash } from "./hash.ts";
import { signatureToJson } from "./path-info-json.ts";
import { parseBaseName, type StorePath } from "./store-path.ts";

/** One output of a resolved derivation, which is one that has no input derivations. */
export interface OutputId {
  readonly drvPath: StorePath;
  readonly output: string;
}

export interface Realisation extends OutputId {
  readonly path: StorePath;
  /** Each is `KEY-NAME:BASE64`. */
  readonly signatures: readonly string[];
  /** Where the entry was found under a hash: the text that was signed there, and its signatures. */
  readonly hashed?: { readonly fingerprint: string; readonly signatures: readonly string[] };
}

/** Up to version 2.34, Nix names an output by its derivation's hash, as in "sha256:HEX!out". */
export function printHashedId(drvHash: Hash, output: string): string {
  return `sha256:${drvHash.hex}!${output}`;
}

/** Reads an entry as those versions write it to a cache or a client. */
export function realisationFromHashedJson(id: OutputId, drvHash: Hash, entry: Json): Realisation {
  const { path, signatures } = realisationFromValueJson(id, entry);
  const { dependentRealisations = {} } = entry as JsonObject;
  const fingerprint = sortedJson({
    dependentRealisations,
    id: printHashedId(drvHash, id.output),
    outPath: path,
  });
  return {
    drvPath: id.drvPath,
    output: id.output,
    path,
    signatures: [],
    hashed: { fingerprint, signatures },
  };
}

export function printOutputId({ drvPath, output }: OutputId): string {
  return `${drvPath}^${output}`;
}

/** The text that a realisation's signatures sign. */
export function realisationFingerprint(realisation: Realisation): string {
  return sortedJson({ key: keyToJson(realisation), value: { outPath: realisation.path } });
}

/** The whole entry, as `store build-trace info --json` prints it. */
export function realisationToJson(realisation: Realisation): JsonObject {
  return { key: keyToJson(realisation), value: realisationValueToJson(realisation) };
}

/** The entry without its key, as a binary cache keeps it in `realisationFileName`. */
export function realisationValueToJson({ path, signatures }: Realisation): JsonObject {
  return {
    outPath: path,
    signatures: [...signatures].sort().map(signatureToJson),
  };
}

export function realisationFromValueJson({ drvPath, output }: OutputId, value: Json): Realisation {
  const invalid = (): FirnError =>
    new FirnError(
      "invalid-json",
      `the build trace entry of '${printOutputId({ drvPath, output })}' is malformed`,
    );
  if (!isJsonObject(value)) throw invalid();
  const { outPath, signatures = [] } = value;
  if (typeof outPath !== "string" || !Array.isArray(signatures)) throw invalid();

  const parseSignature = (signature: Json): string => {
    if (typeof signature === "string") return signature;
    const { keyName, sig } = isJsonObject(signature) ? signature : ({} as JsonObject);
    if (typeof keyName !== "string" || typeof sig !== "string") throw invalid();
    return `${keyName}:${sig}`;
  };
  return { drvPath, output, path: parseBaseName(outPath), signatures: signatures.map(parseSignature) };
}

/** Where a binary cache keeps an entry. */
export function realisationFileName({ drvPath, output }: OutputId): string {
  return `build-trace-v2/${drvPath}/${output}.doi`;
}

export function hashedRealisationFileName(drvHash: Hash, output: string): string {
  return `realisations/${printHashedId(drvHash, output)}.doi`;
}

function keyToJson({ drvPath, output }: OutputId): JsonObject {
  return { drvPath, outputName: output };
}
