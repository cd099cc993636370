// Hashing modulo fixed outputs: a change in how a source is fetched must not change what is built from it.
import { textToBytes } from "../../system/bytes.ts";
import { printMethodAndAlgorithm } from "../content-address.ts";
import { type Hash, hashBytes } from "../hash.ts";
import type { StoreDirectory } from "../store-directory.ts";
import type { StorePath } from "../store-path.ts";
import type { Derivation } from "./derivation.ts";
import { DerivationPrinter } from "./print.ts";

/** What stands for a derivation in the hashes of those that use it. */
export type InputHash =
  | { readonly kind: "regular" | "fixed"; readonly hash: Hash }
  /** Its output paths are not known before a build, so neither are those of its users. */
  | { readonly kind: "deferred" };

export type InputHashLookup = (drvPath: StorePath) => InputHash;

/** The hash by which other derivations know this one. */
export function inputHashOf(
  derivation: Derivation,
  directory: StoreDirectory,
  lookup: InputHashLookup,
  printer?: DerivationPrinter,
): InputHash {
  for (const output of derivation.outputs.values()) {
    if (output.kind === "fixed") {
      const { method, hash } = output.address;
      const description = `fixed:out:${printMethodAndAlgorithm(method, hash.algorithm)}:${hash.hex}:${directory.print(output.path)}`;
      return { kind: "fixed", hash: hashBytes("sha256", textToBytes(description)) };
    }
    if (output.kind !== "input-addressed") return { kind: "deferred" };
  }
  const hash = hashModulo(derivation, lookup, printer ?? new DerivationPrinter(derivation, directory), false);
  return hash ? { kind: "regular", hash } : { kind: "deferred" };
}

/** The hash that a derivation's input-addressed output paths come from. Undefined if an input is deferred. */
export function outputHashOf(
  derivation: Derivation,
  directory: StoreDirectory,
  lookup: InputHashLookup,
  printer?: DerivationPrinter,
): Hash | undefined {
  return hashModulo(derivation, lookup, printer ?? new DerivationPrinter(derivation, directory), true);
}

function hashModulo(
  derivation: Derivation,
  lookup: InputHashLookup,
  printer: DerivationPrinter,
  maskOutputs: boolean,
): Hash | undefined {
  const inputHashes = new Map<string, ReadonlySet<string>>();
  for (const [drvPath, outputs] of derivation.inputDerivations) {
    const input = lookup(drvPath);
    if (input.kind === "deferred") return undefined;
    // Two derivations can be equal modulo fixed outputs; then their outputs are merged.
    const twin = inputHashes.get(input.hash.hex);
    inputHashes.set(input.hash.hex, twin ? new Set([...twin, ...outputs]) : outputs);
  }
  return hashBytes("sha256", printer.print({ maskOutputs, inputHashes }));
}
