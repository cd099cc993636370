import { dirname } from "node:path";
import { buildBash, builderOf, nixpkgsOf, onHost, sourceFolderOf } from "../../shell/develop/develop.ts";
import { activationScript, phaseScript, promptScript } from "../../shell/develop/script.ts";
import { hostBash, readBashrc, ShellFolder } from "../../shell/develop/start.ts";
import { launchSeeingStore } from "../../store/rootless/launch.ts";
import { physicalPath } from "../../store/store.ts";
import { FirnError } from "../../system/errors.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";
import { defineCommand } from "../command.ts";
import { becomeProgram } from "../dispatch/become-program.ts";
import { developArguments, developFlags, openDevelopment } from "../options/develop.ts";
import { environmentFlags, environmentOf } from "../options/variables.ts";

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
    const inherited = environmentOf(flags, context.env);
    const phase =
      flags.phase ??
      Object.entries(phaseFlags).find(([flag]) => given.some(({ name }) => name === flag))?.[1];
    if (phase !== undefined && flags.command)
      throw new FirnError("usage", "--command and a phase exclude each other");
    const task = flags.command
      ? `exec ${flags.command.map(shellQuote).join(" ")}\n`
      : phase && phaseScript(phase);

    const { path, environment, installable, workspace, scriptOptions } = await openDevelopment(invocation);
    const { store } = workspace;
    const nixpkgs = task ? undefined : await nixpkgsOf(installable);
    const built = nixpkgs && builderOf(environment) ? await buildBash(nixpkgs, workspace) : undefined;
    const bash =
      built?.program ??
      (task ? builderOf(environment) : undefined) ??
      hostBash(context, builderOf(environment));

    const standalone = await onHost(environment, store);
    const folder = new ShellFolder(context);
    const activation = [
      activationScript(standalone ?? environment, { ...scriptOptions, temporaryFolder: folder.path }),
      `SHELL=${shellQuote(bash)}\n`,
      built ? `PATH=${shellQuote(dirname(bash))}\${PATH:+:$PATH}\n` : "",
    ].join("");
    // The user's aliases must not change the meaning of stdenv's functions as they are read.
    const code = task
      ? activation + task
      : `${readBashrc}\nshopt -u expand_aliases\n${activation}shopt -s expand_aliases\n${promptScript(context.settings)}`;
    const args = folder.bashArguments(code, { interactive: !task });

    if (phase !== undefined) process.chdir(sourceFolderOf(installable) ?? ".");
    return becomeProgram(invocation, {
      ...(standalone ? { program: bash, args } : launchSeeingStore(store, bash, args, context)),
      env: { ...inherited, SHELL: bash, NIX_GCROOT: store.directory.print(path) },
      holds: [path, ...(built ? [built.path] : [])].map((held) => physicalPath(store, held)),
    });
  },
});
