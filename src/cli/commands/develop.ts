import { enterDevelopment } from "../../shell/develop/enter.ts";
import { FirnError } from "../../system/errors.ts";
import { defineCommand } from "../command.ts";
import { becomeProgram } from "../dispatch/become-program.ts";
import { developArguments, developFlags, openDevelopment } from "../options/develop.ts";
import { environmentFlags, environmentOf } from "../options/environment.ts";

const phaseFlags = {
  unpack: "unpack",
  configure: "configure",
  build: "build",
  check: "check",
  install: "install",
  installcheck: "installCheck",
};
const phaseFlag = (phase: string): { description: string } => ({ description: `Run the ${phase} phase` });

export default defineCommand({
  summary: "Start a shell in a package's build environment",
  description:
    "Builds the dependencies of a dev shell or a package, and starts bash with the variables and functions that its builder would have. The shellHook runs first, and $out is ./outputs/out.",
  args: developArguments,
  flags: {
    command: {
      short: "c",
      rest: "command",
      description: "Run this command, with its arguments, instead of a shell",
    },
    phase: { value: "name", description: "Run this phase of stdenv instead of a shell" },
    ...Object.fromEntries(Object.entries(phaseFlags).map(([flag, phase]) => [flag, phaseFlag(phase)])),
    ...developFlags,
    ...environmentFlags,
  },
  examples: [
    { description: "Work on the project in this folder", command: "firn develop" },
    { description: "Run one command in its environment", command: "firn develop --command make test" },
    { description: "Keep the environment for working offline", command: "firn develop --profile .dev-shell" },
  ],
  async run(invocation) {
    const { flags, given, context } = invocation;
    const env = environmentOf(flags, context.env);
    const phase =
      flags.phase ??
      Object.entries(phaseFlags).find(([flag]) => given.some(({ name }) => name === flag))?.[1];
    if (phase !== undefined && flags.command)
      throw new FirnError("usage", "--command and a phase exclude each other");
    const namesShell = [...flags["keep-env-var"], ...flags["set-env-var"].map(([name]) => name)].includes(
      "SHELL",
    );
    const options = { command: flags.command, phase, env, shell: namesShell ? env.SHELL : undefined };
    return becomeProgram(invocation, await enterDevelopment(await openDevelopment(invocation), options));
  },
});
