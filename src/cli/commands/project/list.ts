import { manifestToJson } from "../../../profile/manifest/manifest.ts";
import { defineCommand } from "../../command.ts";
import { chooseProject, globalFlags, runOnProfile } from "../../options/project.ts";
import { columns } from "../../output/output.ts";

const remarks = {
  installed: "",
  locked: " (not installed yet)",
  new: " (not locked yet)",
  dropped: " (installed, but no longer asked for)",
};

export default defineCommand({
  summary: "List the packages",
  description:
    "In a project it lists what firn.json asks for, and fetches nothing. Outside a project, or with --global, it is 'firn env list'.",
  flags: globalFlags,
  json:
    "What 'firn env list' prints, and project, which is null for your profile. " +
    "A project adds synced and packages: [{installable, name, version, state}]",
  examples: [{ description: "See the project's tools", command: "firn list" }],
  async run(invocation) {
    const { context, resources, output } = invocation;
    const project = chooseProject(invocation);
    if (!project) return runOnProfile(import("../env/list.ts"), invocation);
    const { projectStatus } = await import("../../../project/status.ts");
    const { isSynced, manifest, packages } = await projectStatus(project, () => resources.store(), context);
    const { bold, dim } = output.style;
    output.result(
      {
        ...manifestToJson(manifest),
        synced: isSynced,
        packages: packages.map(({ source, ...rest }) => rest),
      },
      () =>
        columns(
          packages.map(({ name, version, installable, state }) => [
            bold(name),
            version ?? "",
            dim(installable + remarks[state]),
          ]),
        ),
    );
    if (!isSynced) context.events.notice("the project is not synced", "run 'firn sync'");
    else if (packages.length === 0)
      context.events.notice("the project has no packages", "add some with 'firn add'");
  },
});
