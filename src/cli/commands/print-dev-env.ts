import { onHost } from "../../shell/develop/develop.ts";
import { rcScript } from "../../shell/develop/rc-script.ts";
import { defineCommand } from "../command.ts";
import { developArguments, developFlags, openDevelopment } from "../options/develop.ts";

export default defineCommand({
  summary: "Print bash code that sets up a build environment",
  description:
    "Prints what 'firn develop' would run, for a shell that is already open. direnv's 'use flake' works this way.",
  args: developArguments,
  flags: developFlags,
  json: "An object with variables, each with its type and value, and bashFunctions.",
  examples: [
    {
      description: "Enter the project's environment in this very shell",
      command: 'eval "$(firn print-dev-env)"',
    },
  ],
  async run(invocation) {
    const { context, output } = invocation;
    const { environment, workspace, scriptOptions } = await openDevelopment(invocation);
    const standalone = await onHost(environment, workspace.store);
    if (!standalone) {
      context.events.warn(
        `this environment's programs need '${workspace.store.directory.path}', which is a private root that your shell does not see`,
        "use 'firn develop' instead",
      );
    }
    if (output.wantsJson) output.result(standalone ?? environment);
    else output.raw(rcScript(standalone ?? environment, scriptOptions));
  },
});
