// The flags of every command that evaluates.
import { resolve } from "node:path";
import type { Evaluator } from "../../eval/evaluator.ts";
import type { AutoArguments, NixInput } from "../../eval/nix-value.ts";
import type { Workspace, WorkspaceOptions } from "../../packages/workspace.ts";
import { withSettings } from "../../system/context.ts";
import { defineFlags, type FlagValues } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { readStandardInput } from "../standard-input.ts";
import { readWholeFile } from "../../system/files/whole-file.ts";

export const evaluationFlags = defineFlags({
  include: {
    short: "I",
    value: "path",
    repeatable: true,
    complete: "file",
    description: "Add an entry to the search path for <names>",
  },
  arg: { values: ["name", "expr"], description: "Pass the value of an expression to Nix functions" },
  argstr: { values: ["name", "string"], description: "Pass a string to Nix functions" },
  "arg-from-file": { values: ["name", "path"], description: "Pass the contents of a file to Nix functions" },
  "arg-from-stdin": { value: "name", repeatable: true, description: "Pass standard input to Nix functions" },
  impure: { description: "Allow files, variables and downloads that no hash pins" },
  "eval-store": { value: "uri", description: "Write derivations and sources to this store" },
  repair: { description: "Replace damaged store paths that are met on the way" },
});

export type EvaluationFlags = FlagValues<typeof evaluationFlags>;

export interface EvaluationChoices extends Pick<WorkspaceOptions, "lock" | "readOnly"> {
  /** Whether evaluation is pure unless `--impure` is given. Otherwise the `pure-eval` setting decides. */
  readonly pure?: boolean;
}

/** Opens the store and an evaluator, for as long as the command runs. */
export async function openWorkspace(
  invocation: Invocation<unknown, Partial<EvaluationFlags>>,
  { pure = false, readOnly, lock }: EvaluationChoices = {},
): Promise<Workspace> {
  const { flags, context, overrides, resources } = invocation;
  const { Workspace } = await import("../../packages/workspace.ts");
  const byDefault = pure && !overrides.some(({ name }) => name === "pure-eval");
  const workspace = new Workspace({
    readOnly,
    lock: { ...lock, dryRun: isDryRunForLocks(invocation) },
    store: await resources.store(),
    evalStore: await resources.store(flags["eval-store"]),
    context: withSettings(context, {
      "pure-eval": !flags.impure && (byDefault || context.settings["pure-eval"]),
    }),
    searchPath: flags.include,
    repair: flags.repair,
    recallDerivations: true,
    tuneEngine: true,
  });
  return resources.use(workspace);
}

/** Nix writes flake.lock even with `--dry-run`, and so does Firn where it stands in for Nix. */
export function isDryRunForLocks({ given, standsIn }: Invocation): boolean {
  return !standsIn && given.some(({ name }) => name === "dry-run");
}

/** The values of `--arg` and its kin. A later one wins. */
export function autoArguments({ given, context }: Invocation, evaluator: Evaluator): AutoArguments {
  const readers = new Map<string, (value: string) => NixInput>([
    ["arg", (text) => evaluator.expression(text)],
    ["argstr", (text) => text],
    ["arg-from-file", (file) => readWholeFile(resolve(context.cwd, file))],
    ["arg-from-stdin", readStandardInput],
  ]);
  return Object.fromEntries(
    given.flatMap(({ name: flag, values: [name = "", value = ""] }) => {
      const read = readers.get(flag);
      return read ? [[name, read(value)]] : [];
    }),
  );
}
