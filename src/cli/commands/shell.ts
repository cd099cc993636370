import { pathsOf } from "../../formats/derived-path.ts";
import { buildInstallables } from "../../packages/installables/build.ts";
import { joinInstallables } from "../../packages/installables/asked-for-together.ts";
import { shellWith } from "../../shell/shell.ts";
import { defineCommand } from "../command.ts";
import { becomeProgram } from "../dispatch/become-program.ts";
import { environmentFlags, environmentOf } from "../options/environment.ts";
import {
  installableFlags,
  installablesArgument,
  installableTexts,
  openResolver,
} from "../options/installables.ts";

export default defineCommand({
  summary: "Start a shell with packages on its PATH",
  description:
    "Starts your own shell, from SHELL, with the programs of the packages first on the PATH. The packages may come from different sources, and nothing is installed. Tools from npm run on the Node among them, and find their peers and plug-ins there.",
  args: { installables: installablesArgument },
  flags: {
    command: {
      short: "c",
      rest: "command",
      description: "Run this command, with its arguments, instead of a shell",
    },
    ...installableFlags,
    ...environmentFlags,
  },
  examples: [
    { description: "Work with two tools for a while", command: "firn shell node typescript" },
    {
      description: "Run one command with them",
      command: "firn shell node typescript --command tsc --version",
    },
  ],
  async run(invocation) {
    const { flags, context } = invocation;
    const env = environmentOf(flags, context.env);
    const resolver = await openResolver(invocation);
    const { workspace } = resolver;
    const { store } = workspace;
    const asked = await resolver.resolveAll(installableTexts(invocation));
    const { installables } = await joinInstallables(asked, workspace);
    const targets = await buildInstallables(installables, workspace);
    const paths = targets.flatMap(({ built }) => pathsOf(built));
    return becomeProgram(invocation, await shellWith(paths, { command: flags.command, env }, store, context));
  },
});
