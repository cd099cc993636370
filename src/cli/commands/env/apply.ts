import { resolve } from "node:path";
import { parseExport } from "../../../profile/manifest/export-file.ts";
import { findProfile } from "../../../profile/profile.ts";
import { defineCommand } from "../../command.ts";
import { evaluationFlags, openWorkspace } from "../../options/evaluation.ts";
import { changeFlags, commitOptionsOf } from "../../options/profile.ts";
import { readStandardInput } from "../../standard-input.ts";
import { changeJson, printChange } from "../../output/profile-lines.ts";
import { adviseOnPath } from "../../output/path-advice.ts";
import { readWholeFile } from "../../../system/files/whole-file.ts";

export default defineCommand({
  summary: "Make a profile equal to an exported one",
  description:
    "Packages are restored exactly as they were locked, and those that the file lacks are removed, all in one generation.",
  args: { file: { complete: "file", description: "What 'firn env export' wrote; '-' is standard input" } },
  flags: { ...changeFlags, include: evaluationFlags.include, impure: evaluationFlags.impure },
  json: changeJson,
  examples: [{ description: "Set up a new machine", command: "firn env apply tools.json" }],
  async run(invocation) {
    const { args, flags, context, output } = invocation;
    const profile = findProfile(flags.profile, context);
    const exported =
      args.file === "-"
        ? parseExport(readStandardInput(), "standard input")
        : parseExport(readWholeFile(resolve(context.cwd, args.file)), `'${args.file}'`);
    const { applyExport } = await import("../../../packages/profile-changes/apply-export.ts");
    const change = await applyExport(
      await openWorkspace(invocation, { pure: true }),
      profile,
      exported,
      commitOptionsOf(invocation),
    );
    printChange(change, output);
    await adviseOnPath(profile, change, await invocation.resources.store(), context);
  },
});
