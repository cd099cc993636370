// A bash that is in a build environment, for the user or for one task.
import { dirname } from "node:path";
import { launchSeeingStore } from "../../store/rootless/launch.ts";
import { physicalPath } from "../../store/store.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";
import type { Program } from "../main-program.ts";
import type { ShellOptions } from "../shell.ts";
import { scalarOf } from "./build-environment.ts";
import { buildBash, builderOf, type Development, nixpkgsOf, onHost, sourceFolderOf } from "./develop.ts";
import { rcScript, phaseScript, promptScript } from "./rc-script.ts";
import { hostBash, readBashrc, ShellFolder } from "./start-bash.ts";

export interface EnterOptions extends ShellOptions {
  /** One of stdenv's phases, to run in place of a command. */
  readonly phase?: string;
  /** The user's choice for the variable SHELL. The shellHook may still change it. */
  readonly shell?: string;
}

export async function enterDevelopment(
  { path, environment, installable, workspace, scriptOptions }: Development,
  { command, phase, env, shell }: EnterOptions,
): Promise<Program> {
  const { store, context } = workspace;
  const task = command ? `exec ${command.map(shellQuote).join(" ")}\n` : phase && phaseScript(phase);
  const builder = builderOf(environment);
  const nixpkgs = task || !builder ? undefined : await nixpkgsOf(installable);
  const built = nixpkgs && (await buildBash(nixpkgs, workspace));
  const bash = built?.program ?? (task ? builder : undefined) ?? hostBash(context, builder);
  // With a builder, the environment's SHELL is stdenv's doing and nobody's choice.
  const SHELL = shell ?? (builder ? undefined : scalarOf(environment, "SHELL")) ?? bash;

  const standalone = await onHost(environment, store);
  const folder = await ShellFolder.create(context);
  const activation = rcScript(standalone ?? environment, {
    ...scriptOptions,
    temporaryFolder: folder.path,
    beforeHook: [
      `SHELL=${shellQuote(SHELL)}`,
      ...(built ? [`PATH=${shellQuote(dirname(bash))}\${PATH:+:$PATH}`] : []),
    ],
  });
  // The user's aliases must not change the meaning of stdenv's functions as they are read.
  const code = task
    ? activation + task
    : `${readBashrc}\nshopt -u expand_aliases\n${activation}shopt -s expand_aliases\n${promptScript(context.settings)}`;
  const args = folder.bashArguments(code, { interactive: !task });

  return {
    ...(standalone ? { program: bash, args } : launchSeeingStore(store, bash, args, context)),
    env: { ...env, SHELL, NIX_GCROOT: store.directory.print(path) },
    cwd: phase === undefined ? undefined : sourceFolderOf(installable),
    holds: [path, ...(built ? [built.path] : [])].map((held) => physicalPath(store, held)),
    descriptors: [folder.inUse],
  };
}
