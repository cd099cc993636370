import { defineCommand } from "../command.ts";
import { environmentFlags, environmentOf } from "../options/environment.ts";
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
    // No installable starts with a dash, so in `firn run -- --flag` all is for the default program.
    const [named, words] = args.installable?.startsWith("-")
      ? [undefined, [args.installable, ...args.arguments]]
      : [args.installable, args.arguments];
    return becomePackage(invocation, await resolver.resolve(named), resolver.workspace, { args: words, env });
  },
});
