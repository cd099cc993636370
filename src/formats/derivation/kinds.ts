// What sort of derivation one is.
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
