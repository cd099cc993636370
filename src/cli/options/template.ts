// What `flake init` and `flake new` have in common.
import { resolve } from "node:path";
import { applyTemplate } from "../../flake/templates.ts";
import { FirnError } from "../../system/errors.ts";
import { listOf } from "../../system/text/suggestions.ts";
import { defineFlags, type FlagValues } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { evaluationFlags, openWorkspace } from "./evaluation.ts";
import { flakeFlags, registryOverrides } from "./flake.ts";

export const templateFlags = defineFlags({
  template: {
    short: "t",
    value: "flake#name",
    complete: "flake",
    description: "The template; by default a small one that needs no download",
  },
  "override-flake": flakeFlags["override-flake"],
  ...evaluationFlags,
});

export const templateJson =
  "An object with the files that were written, and those that were identical already.";

export async function startFromTemplate(
  invocation: Invocation<unknown, FlagValues<typeof templateFlags>>,
  folder: string,
): Promise<void> {
  const { flags, context, output } = invocation;
  const { evaluator } = await openWorkspace(invocation, { pure: true });
  const { written, identical, conflicts, welcomeText } = await applyTemplate(
    flags.template,
    resolve(context.cwd, folder),
    evaluator,
    registryOverrides(flags["override-flake"], context),
  );
  for (const file of written) context.events.notice(`wrote '${file}'`);
  for (const file of identical) context.events.notice(`kept '${file}', which is the same in the template`);
  if (welcomeText) context.events.notice(`\n${welcomeText.trim()}`);
  if (conflicts.length > 0) {
    throw new FirnError(
      "file-exists",
      `refusing to overwrite existing file${conflicts.length > 1 ? "s" : ""} ${listOf(conflicts)}`,
      {
        hint: "create the template in another folder with 'firn flake new', and merge by hand",
        details: { written, conflicts },
      },
    );
  }
  output.result({ written, identical });
}
