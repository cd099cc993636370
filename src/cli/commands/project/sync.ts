import { requireProject } from "../../../project/project.ts";
import { defineCommand } from "../../command.ts";
import { dryRunFlags } from "../../options/profile.ts";
import { announceScope } from "../../options/project.ts";
import { runChange } from "../../options/project-change.ts";
import { projectChangeJson } from "../../output/project-lines.ts";

export default defineCommand({
  summary: "Install exactly what the project has locked",
  description:
    "What is new in firn.json is locked, what has left it is dropped, and the rest stays at its locked version.\n\n" +
    "Running it also says that you trust the project: from then on, entering its folder sets its tools and variables.",
  flags: {
    frozen: { description: "Fail if firn.lock would have to change" },
    ...dryRunFlags,
  },
  json: projectChangeJson,
  examples: [
    { description: "After a clone or a pull", command: "firn sync" },
    { description: "In CI", command: "firn sync --frozen" },
  ],
  async run(invocation) {
    const project = requireProject(invocation.context);
    announceScope(project, invocation);
    await runChange(invocation, project, { kind: "sync", frozen: invocation.flags.frozen });
  },
});
