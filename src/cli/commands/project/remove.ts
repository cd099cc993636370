import { FirnError } from "../../../system/errors.ts";
import { defineCommand } from "../../command.ts";
import { dryRunFlags, selectionFlags } from "../../options/profile.ts";
import { chooseProject, globalFlags, packageArguments, runOnProfile } from "../../options/project.ts";
import { runChange } from "../../options/project-change.ts";
import { projectChangeJson } from "../../output/project-lines.ts";

export default defineCommand({
  summary: "Remove packages",
  description:
    "In a project it changes firn.json, firn.lock and the tools together. Elsewhere, or with --global, it is 'firn env remove'.",
  args: packageArguments,
  flags: { all: selectionFlags.all, ...dryRunFlags, ...globalFlags },
  json: `${projectChangeJson}. For your profile, what 'firn env remove' prints, and project is null`,
  examples: [{ description: "Remove a tool", command: "firn remove pnpm" }],
  async run(invocation) {
    const { args, flags } = invocation;
    if (flags.all === args.names.length > 0)
      throw new FirnError("usage", "name the packages to remove, or give --all", {
        hint: "'firn list' shows them",
      });
    const project = chooseProject(invocation);
    if (!project) return runOnProfile(import("../env/remove.ts"), invocation);
    await runChange(invocation, project, { kind: "remove", words: args.names, all: flags.all });
  },
});
