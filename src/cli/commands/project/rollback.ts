import { defineCommand } from "../../command.ts";
import { dryRunFlags } from "../../options/profile.ts";
import { chooseProject, globalFlags, runOnProfile } from "../../options/project.ts";
import { printProjectChange, projectChangeJson } from "../../output/project-lines.ts";

export default defineCommand({
  summary: "Undo the last change",
  description:
    "In a project it also puts firn.json and firn.lock back, unless they were edited since. It needs no network. " +
    "Elsewhere, or with --global, it is 'firn env rollback'.",
  flags: { ...dryRunFlags, ...globalFlags },
  json: `${projectChangeJson}. For your profile, what 'firn env rollback' prints, and project is null`,
  examples: [{ description: "Try an upgrade, and think again", command: "firn upgrade && firn rollback" }],
  async run(invocation) {
    const { flags, context, resources, output } = invocation;
    const project = chooseProject(invocation);
    if (!project) return runOnProfile(import("../env/rollback.ts"), invocation);
    const { rollBackProject } = await import("../../../project/changes/undo-last-change.ts");
    const change = await rollBackProject(project, () => resources.store(), context, {
      dryRun: flags["dry-run"],
    });
    printProjectChange(change, output, "rolled back");
  },
});
