import { findFormatter } from "../../packages/formatter.ts";
import { defineCommand } from "../command.ts";
import { evaluationFlags } from "../options/evaluation.ts";
import { flakeFlags } from "../options/flake.ts";
import { idleJsonFlags, idleSourceFlags } from "../options/ignored-flags.ts";
import { openResolver } from "../options/installables.ts";
import { becomePackage, programArguments } from "../dispatch/become-package.ts";

export default defineCommand({
  summary: "Run the flake's formatter",
  description:
    "Use it to reformat your code. It builds and runs the output formatter.SYSTEM of the flake that this folder is in. PRJ_ROOT tells the program the flake's folder. 'firn formatter run' is another name for this command.",
  args: { arguments: programArguments },
  flags: { ...idleSourceFlags, ...idleJsonFlags, ...evaluationFlags, ...flakeFlags },
  examples: [{ description: "Format one folder", command: "firn fmt ./src" }],
  async run(invocation) {
    const { args, context } = invocation;
    const resolver = await openResolver(invocation);
    const { installable, folder } = await findFormatter(resolver);
    const env = { ...context.env, PRJ_ROOT: folder };
    return becomePackage(invocation, installable, resolver.workspace, { args: args.arguments, env });
  },
});
