import { defineCommand } from "../command.ts";
import { environmentFlags, environmentOf } from "../options/variables.ts";
import { installableArgument, openResolver, sourceFlags } from "../options/installables.ts";
import { becomePackage, programArguments } from "../dispatch/become-package.ts";

export default defineCommand({
  summary: "Run a program without installing it",
  description:
    "Runs a flake's app, or a package's program: meta.mainProgram, else the one named like the package, else its only one. Firn becomes the program, so its signals and exit status are the program's own.",
  args: {
    installable: installableArgument,
    arguments: programArguments,
  },
  flags: { ...sourceFlags, ...environmentFlags },
  examples: [
    { description: "Run a bundled tool", command: "firn run esbuild -- --version" },
    { description: "Run any program from npm", command: "firn run npm:cowsay -- hello" },
    { description: "Run the default app of the flake in this folder", command: "firn run" },
  ],
  async run(invocation) {
    const { args, flags, context } = invocation;
    const env = environmentOf(flags, context.env);
    const resolver = await openResolver(invocation, { purpose: "app" });
    const installable = await resolver.resolve(args.installable);
    return becomePackage(invocation, installable, resolver.workspace, { args: args.arguments, env });
  },
});
