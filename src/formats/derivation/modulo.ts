// Hashing modulo fixed outputs: a change in how a source is fetched must not change what is built from it.
import { printMethodAndAlgorithm } from "../content-address.ts";
import { type Hash, hashBytes, hashText } from "../hash.ts";
import type { StoreDirectory } from "../store-directory.ts";
import type { StorePath } from "../store-path.ts";
import type { Derivation } from "./derivation.ts";
import { DerivationPrinter, type Inputs } from "./print.ts";
import type { Span } from "./term-writer.ts";

/** What stands for a derivation in the hashes of those that use it. */
export type InputHash =
  | { readonly kind: "regular" | "fixed"; readonly hash: Hash }
  /** Its output paths are not known before a build, so neither are those of its users. */
  | { readonly kind: "deferred" };

export type InputHashLookup = (drvPath: StorePath) => InputHash;

/** The hashes of the derivation that a printer prints. Its inputs are looked up once, when first needed. */
export class HashesModulo {
  private inputs: Span | undefined = undefined;

  constructor(
    private readonly printer: DerivationPrinter,
    private readonly lookup: InputHashLookup,
  ) {}

  /** The hash by which other derivations know this one. */
  asInput(): InputHash {
    const { derivation, directory } = this.printer;
    for (const output of derivation.outputs.values()) {
      if (output.kind === "fixed") {
        const { method, hash } = output.address;
        const description = `fixed:out:${printMethodAndAlgorithm(method, hash.algorithm)}:${hash.hex}:${directory.print(output.path)}`;
        return { kind: "fixed", hash: hashText("sha256", description) };
      }
      if (output.kind !== "input-addressed") return { kind: "deferred" };
    }
    const hash = this.hash(false);
    return hash ? { kind: "regular", hash } : { kind: "deferred" };
  }

  /** The hash that input-addressed output paths come from. Undefined if an input is deferred. */
  ofOutputs(): Hash | undefined {
    return this.hash(true);
  }

  /** `asInput` for the hashes that name entries of the build trace in Nix up to 2.34. They defer nothing. */
  asTracedInput(): InputHash {
    const usual = this.asInput();
    return usual.kind === "deferred" ? { kind: "regular", hash: this.hash(false)! } : usual;
  }

  private hash(maskOutputs: boolean): Hash | undefined {
    if (this.inputs === undefined) {
      const byHash = inputsByHash(this.printer.derivation, this.lookup);
      if (byHash === undefined) return undefined;
      this.inputs = this.printer.inputs(byHash);
    }
    return hashBytes("sha256", this.printer.printWith(this.inputs, maskOutputs));
  }
}

/** See `HashesModulo.asInput`. */
export function inputHashOf(
  derivation: Derivation,
  directory: StoreDirectory,
  lookup: InputHashLookup,
): InputHash {
  return new HashesModulo(new DerivationPrinter(derivation, directory), lookup).asInput();
}

/** See `HashesModulo.ofOutputs`. */
export function outputHashOf(
  derivation: Derivation,
  directory: StoreDirectory,
  lookup: InputHashLookup,
): Hash | undefined {
  return new HashesModulo(new DerivationPrinter(derivation, directory), lookup).ofOutputs();
}

function inputsByHash({ inputDerivations }: Derivation, lookup: InputHashLookup): Inputs | undefined {
  const inputs = new Map<string, ReadonlySet<string>>();
  for (const [drvPath, outputs] of inputDerivations) {
    const input = lookup(drvPath);
    if (input.kind === "deferred") return undefined;
    // Two derivations can be equal modulo fixed outputs; then their outputs are merged.
    const twin = inputs.get(input.hash.hex);
    inputs.set(input.hash.hex, twin ? new Set([...twin, ...outputs]) : outputs);
  }
  return inputs;
}
