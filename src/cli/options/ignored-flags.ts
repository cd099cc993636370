// Nix gives many commands flags that they have no use for. Scripts pass them, so they are accepted.
import type { FlagDeclaration, FlagDeclarations } from "../command.ts";

/** Its values are not for commands to read, so its type has none. */
type IdleFlags = Record<never, FlagDeclaration>;

const alone = { hidden: true, description: "Accepted, as in Nix, and ignored" } as const;
const withValue = { ...alone, value: "value" } as const;
const withPair = { ...alone, values: ["name", "value"] } as const;

export const idleEvaluationFlags: IdleFlags = {
  arg: withPair,
  argstr: withPair,
  "arg-from-file": withPair,
  "arg-from-stdin": withValue,
  "eval-store": withValue,
  impure: alone,
  include: { ...withValue, short: "I" },
  "override-flake": withPair,
  repair: alone,
} satisfies FlagDeclarations;

export const idleSourceFlags: IdleFlags = { file: { ...withValue, short: "f" }, expr: withValue };

export const idleJsonFlags: IdleFlags = { json: alone, pretty: alone, "no-pretty": alone };
