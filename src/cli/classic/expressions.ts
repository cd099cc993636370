// How nix-instantiate and nix-build name their expressions.
import { parseAttributePath } from "../../eval/attribute-path.ts";
import type { Evaluator } from "../../eval/evaluator.ts";
import type { AutoArguments, NixValue } from "../../eval/nix-value.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { defineFlags, type FlagValues } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { evaluationFlags } from "../options/evaluation.ts";
import { readStandardInput } from "../standard-input.ts";

export const expressionFlags = defineFlags({
  attr: {
    short: "A",
    value: "path",
    repeatable: true,
    complete: "attribute",
    description: "Select this attribute of each expression",
  },
  expr: { short: "E", description: "Take the arguments as expressions, not as files" },
  "no-build-output": { short: "Q", description: "Do not print the output of builds" },
  ...evaluationFlags,
});

export const filesArgument = {
  optional: true,
  many: true,
  complete: "file",
  description:
    "Nix files, folders, <names> or tarball URLs; '-' is standard input, and the default is ./default.nix",
} as const;

export type ExpressionInvocation = Invocation<
  { readonly files: readonly string[] },
  FlagValues<typeof expressionFlags>
>;

/** One output of a derivation. */
export interface Wanted {
  readonly drvPath: StorePath;
  readonly outputName: string;
}

/** The arguments, or what stands for them when there are none. */
export function sourceTexts({ args, flags }: ExpressionInvocation): readonly string[] {
  return args.files.length > 0 || flags.expr ? args.files : ["./default.nix"];
}

export function sourceValue(text: string, { flags }: ExpressionInvocation, evaluator: Evaluator): NixValue {
  if (text === "-") return evaluator.expression(readStandardInput());
  return flags.expr ? evaluator.expression(text) : evaluator.file(text);
}

/** What each `-A` selects, or with none the value itself. */
export function selections(root: NixValue, { flags }: ExpressionInvocation, args: AutoArguments): NixValue[] {
  return flags.attr.length === 0
    ? [root]
    : flags.attr.map((path) => root.select(parseAttributePath(path), args));
}

/** Instantiates the derivations in a value. */
export async function wantedIn(value: NixValue, args: AutoArguments): Promise<readonly Wanted[]> {
  return (await value.findDerivations({ style: "nix-instantiate", fields: ["drvPath", "outputName"] }, args))
    .found;
}
