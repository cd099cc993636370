// The arguments and flags of every command that takes installables.
import type { NixValue } from "../../eval/nix-value.ts";
import type { Purpose } from "../../packages/installables/lookup.ts";
import type { Resolver } from "../../packages/installables/parse-and-resolve.ts";
import type { Workspace } from "../../packages/workspace.ts";
import { FirnError } from "../../system/errors.ts";
import { splitWords } from "../../system/files/text-file.ts";
import { defineFlags, type FlagValues } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { readStandardInput } from "../standard-input.ts";
import { autoArguments, evaluationFlags, openWorkspace } from "./evaluation.ts";
import { flakeFlags, lockOptions } from "./flake.ts";

export const sourceFlags = defineFlags({
  file: {
    short: "f",
    value: "path",
    complete: "file",
    description: "Take installables as attributes of this Nix file; '-' is standard input",
  },
  expr: { value: "expr", description: "Take installables as attributes of this expression" },
  ...evaluationFlags,
  ...flakeFlags,
});

/** For commands that take several installables. */
export const installableFlags = defineFlags({
  ...sourceFlags,
  stdin: { description: "Read more installables from standard input" },
});

export const installableArgument = {
  optional: true,
  complete: "installable",
  description:
    "A package name, FLAKE#ATTRIBUTE, npm:NAME or a store path; by default, the flake in this folder",
} as const;

export const installablesArgument = { ...installableArgument, many: true } as const;

export type SourceFlags = FlagValues<typeof sourceFlags>;
export type InstallableFlags = FlagValues<typeof installableFlags>;

/** A command that only knows flakes has neither `--file` nor `--expr`. */
type ResolverFlags = Omit<SourceFlags, "file" | "expr"> & Partial<SourceFlags>;

export interface ResolverChoices {
  readonly purpose?: Purpose;
  readonly readOnly?: boolean;
}

/** Opens what the flags describe. Flakes and `--expr` are pure unless `--impure` is given; `--file` is impure. */
export async function openResolver(
  invocation: Invocation<unknown, ResolverFlags>,
  { purpose, readOnly }: ResolverChoices = {},
): Promise<Resolver> {
  const { flags, context, overrides } = invocation;
  if (flags.file !== undefined && flags.expr !== undefined)
    throw new FirnError("usage", "--file and --expr exclude each other");
  if (
    flags.file !== undefined &&
    overrides.some(({ name, value }) => name === "pure-eval" && value === "true")
  ) {
    throw new FirnError("usage", "--file is not compatible with --pure-eval", {
      hint: "use a flake, or --expr",
    });
  }
  const impure = flags.impure || flags.file !== undefined;
  const workspace = await openWorkspace(
    { ...invocation, flags: { ...flags, impure } },
    { pure: true, readOnly, lock: lockOptions(flags, context) },
  );
  const { Resolver } = await import("../../packages/installables/parse-and-resolve.ts");
  return new Resolver(workspace, {
    purpose,
    root: rootValue(flags, workspace),
    args: autoArguments(invocation, workspace.evaluator),
  });
}

/** The arguments, with those on standard input under `--stdin`. */
export function installableTexts({
  args,
  flags,
}: Invocation<{ installables: readonly string[] }, { stdin: boolean }>): string[] {
  return [...args.installables, ...(flags.stdin ? splitWords(readStandardInput().toString()) : [])];
}

function rootValue({ file, expr }: ResolverFlags, { evaluator }: Workspace): NixValue | undefined {
  if (file === "-") return evaluator.expression(readStandardInput());
  if (file !== undefined) return evaluator.file(file);
  return expr === undefined ? undefined : evaluator.expression(expr);
}
