import { buildProgram } from "../../packages/programs.ts";
import { launchProgram } from "../../store/launch.ts";
import { physicalPath } from "../../store/store.ts";
import { defineCommand } from "../command.ts";
import { becomeProgram } from "../exec.ts";
import { environmentFlags, environmentOf } from "../options/environment.ts";
import { installableArgument, openResolver, sourceFlags } from "../options/installables.ts";

export default defineCommand({
  summary: "Run a program without installing it",
  description:
    "Runs a flake's app, or a package's program: meta.mainProgram, else the one named like the package, else its only one. Firn becomes the program, so its signals and exit status are the program's own.",
  args: {
    installable: installableArgument,
    arguments: {
      optional: true,
      many: true,
      complete: "file",
      description: "For the program; put '--' before any that start with a dash",
    },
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
    const { store } = resolver.workspace;
    const program = await buildProgram(await resolver.resolve(args.installable), resolver.workspace);
    const holds = [physicalPath(store, store.directory.split(program).path)];
    return becomeProgram(invocation, {
      ...(await launchProgram(store, program, args.arguments, context)),
      env,
      holds,
    });
  },
});
