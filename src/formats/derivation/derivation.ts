import { type ByteString, textToBytes } from "../../system/text/bytes.ts";
import { sortStrings } from "../../system/text/sorting.ts";
import type { ContentAddress, ContentMethod } from "../content-address.ts";
import { type HashAlgorithm, hashBytes, printDigest } from "../hash.ts";
import { outputPathName } from "../store-directory.ts";
import { hashPartOf, nameOf, type StorePath } from "../store-path.ts";

export type DerivationOutput =
  | { readonly kind: "input-addressed"; readonly path: StorePath }
  | { readonly kind: "fixed"; readonly path: StorePath; readonly address: ContentAddress }
  /** Content-addressed, so its path is known only once it is built. */
  | {
      readonly kind: "floating" | "impure";
      readonly method: ContentMethod;
      readonly algorithm: HashAlgorithm;
    }
  /** Input-addressed, but above an input whose path is not known yet. */
  | { readonly kind: "deferred" };

/** A store derivation. Its collections are in any order; they are sorted when it is printed. */
export interface Derivation {
  readonly name: string;
  readonly outputs: ReadonlyMap<string, DerivationOutput>;
  /** The outputs that are needed of each input derivation. */
  readonly inputDerivations: ReadonlyMap<StorePath, ReadonlySet<string>>;
  readonly inputSources: ReadonlySet<StorePath>;
  readonly system: ByteString;
  readonly builder: ByteString;
  readonly args: readonly ByteString[];
  /** Structured attributes are the JSON text under `__json`. */
  readonly env: ReadonlyMap<ByteString, ByteString>;
}

/** An output's path, if it is known before the build. */
export function knownPath(output: DerivationOutput): StorePath | undefined {
  return "path" in output ? output.path : undefined;
}

export function derivationNameOf(drvPath: StorePath): string {
  return nameOf(drvPath).replace(/\.drv$/, "");
}

/** The references of the .drv file itself, sorted. */
export function derivationReferences({ inputSources, inputDerivations }: Derivation): StorePath[] {
  const references = [...inputDerivations.keys()];
  for (const path of inputSources) if (!inputDerivations.has(path)) references.push(path);
  return sortStrings(references);
}

/** Stands for one of a derivation's own outputs until it is built. */
export function outputPlaceholder(output: ByteString): ByteString {
  return placeholder(`nix-output:${output}` as ByteString);
}

/** Stands for an input's output whose path is not known yet. */
export function upstreamPlaceholder(drvPath: StorePath, output: string): ByteString {
  const name = outputPathName(derivationNameOf(drvPath), output);
  return placeholder(textToBytes(`nix-upstream-output:${hashPartOf(drvPath)}:${name}`));
}

function placeholder(description: ByteString): ByteString {
  return `/${printDigest(hashBytes("sha256", description), "nix32")}` as ByteString;
}
