import { activeProfile } from "../../../profile/profile.ts";
import { defineCommand } from "../../command.ts";
import { chooseProject, globalFlags, openPureWorkspace } from "../../options/project.ts";
import { columns } from "../../output/output.ts";

export default defineCommand({
  summary: "Show which packages have newer versions",
  description:
    "For each package of this project, or else of your profile, it shows the installed version, the newest that its range allows, which 'firn upgrade' would take, " +
    "and the newest of all. It changes nothing. If a source cannot be asked, the others are still shown and the exit status is 1.",
  flags: globalFlags,
  json: "{project, packages: [{name, installable, installed, allowed, newest}], failures: [{name, code, message}]}; project is null for your profile",
  examples: [{ description: "See what an upgrade would bring", command: "firn outdated" }],
  async run(invocation) {
    const { context, output } = invocation;
    const project = chooseProject(invocation);
    const workspace = await openPureWorkspace(invocation);
    const { outdatedInProfile, outdatedInProject } = await import("../../../project/outdated.ts");
    const outdated = await (project
      ? outdatedInProject(project, workspace)
      : outdatedInProfile(activeProfile(context), workspace));
    const { bold, dim, green, yellow } = output.style;
    const { packages, failures } = outdated;
    output.result(outdated, () => {
      if (packages.length === 0) return failures.length === 0 ? ["everything is up to date"] : [];
      return columns([
        ["package", "installed", "allowed", "newest"].map((heading) => dim(heading)),
        ...packages.map(({ installable, installed, allowed, newest }) => [
          bold(installable),
          installed,
          allowed === installed ? allowed : green(allowed),
          newest === allowed ? newest : yellow(newest),
        ]),
      ]);
    });
    return failures.length > 0 ? 1 : 0;
  },
});
