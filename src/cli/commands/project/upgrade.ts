import { defineCommand } from "../../command.ts";
import { dryRunFlags } from "../../options/profile.ts";
import { chooseProject, globalFlags, packageArguments, runOnProfile } from "../../options/project.ts";
import { runChange } from "../../options/project-change.ts";
import { projectChangeJson } from "../../output/project-lines.ts";

export default defineCommand({
  summary: "Upgrade packages within their ranges",
  description:
    "With no name it upgrades all the project's packages. Each package stays within the range that it was added with; 'firn add' gives it another. " +
    "Outside a project, or with --global, it is 'firn env upgrade'.",
  args: packageArguments,
  flags: {
    all: { hidden: true, description: "The same as naming no package" },
    ...dryRunFlags,
    ...globalFlags,
  },
  json: `${projectChangeJson}. For your profile, what 'firn env upgrade' prints, and project is null`,
  examples: [
    { description: "Upgrade everything", command: "firn upgrade" },
    { description: "Upgrade only Node", command: "firn upgrade node" },
  ],
  async run(invocation) {
    const { names } = invocation.args;
    const all = names.length === 0;
    const project = chooseProject(invocation);
    if (!project) return runOnProfile(import("../env/upgrade.ts"), invocation, { all });
    await runChange(invocation, project, { kind: "upgrade", words: names, all });
  },
});
