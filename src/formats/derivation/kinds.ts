// What sort of derivation one is.
import type { ByteString } from "../../system/text/bytes.ts";
import type { Derivation, DerivationOutput } from "./derivation.ts";

/** Whether its outputs are of one of these kinds. All of a derivation's outputs are of the same kind. */
export function isOfKind({ outputs }: Derivation, ...kinds: readonly DerivationOutput["kind"][]): boolean {
  return [...outputs.values()].some(({ kind }) => kinds.includes(kind));
}

/** Whether its builder may use the network and `impureEnvVars`. */
export function mayUseNetwork(derivation: Derivation): boolean {
  return isOfKind(derivation, "fixed", "impure");
}

/** The name after `builtin:`, if its builder is a part of Firn. */
export function builtinNameOf({ builder }: Derivation): string | undefined {
  return /^builtin:(.*)/s.exec(builder)?.[1];
}

/** Whether it only links files that are downloaded already, as a package of firnpkgs or npm does. */
export function isInstallation(derivation: Derivation): boolean {
  return (
    builtinNameOf(derivation) === "buildenv" && derivation.env.get("manifest" as ByteString) === "/dev/null"
  );
}
