// A shell, or a command, with the programs of some packages on its PATH.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { StorePath } from "../formats/store-path.ts";
import { npmGlobalPrefix } from "../profile/activation-shell-code.ts";
import { launchSeeingStore, standaloneSearchPath } from "../store/rootless/launch.ts";
import { resolveLinks, toPhysical } from "../store/rootless/private-root.ts";
import { physicalPath, type Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { splitWords } from "../system/files/text-file.ts";
import type { Environment } from "../system/process/environment.ts";
import { findProgram } from "../system/process/processes.ts";
import type { Program } from "./main-program.ts";

export interface ShellOptions {
  /** A program with its arguments. By default it is the user's own shell. */
  readonly command?: readonly string[];
  /** What the program inherits. */
  readonly env: Environment;
}

export async function shellWith(
  paths: readonly StorePath[],
  { command = [], env }: ShellOptions,
  store: Store,
  context: Context,
): Promise<Program> {
  const inStore = binFolders(paths, store);
  const onHost = await standaloneSearchPath(store, inStore);
  const folders = onHost ?? inStore;
  const [program = context.env.SHELL || (findProgram("bash", context.env.PATH) ?? "/bin/sh"), ...args] =
    command;
  const manuals = folders.map((folder) => join(dirname(folder), "share/man"));
  return {
    ...(onHost ? { program, args } : launchSeeingStore(store, program, args, context)),
    env: {
      ...env,
      PATH: [...folders, env.PATH, npmGlobalFolder(inStore, env, store)].filter(Boolean).join(":"),
      // Without this variable, `man` looks beside each folder of PATH.
      MANPATH: env.MANPATH && [...manuals, env.MANPATH].join(":"),
    },
    holds: paths.map((path) => physicalPath(store, path)),
  };
}

/** Where `npm install --global` puts programs, if the shell brings an npm and the PATH lacks that folder. */
function npmGlobalFolder(
  folders: readonly string[],
  { HOME, PATH }: Environment,
  store: Store,
): string | undefined {
  if (!HOME || !folders.some((folder) => resolveLinks(store, join(folder, "npm")))) return undefined;
  const global = join(HOME, npmGlobalPrefix, "bin");
  return PATH?.split(":").includes(global) ? undefined : global;
}

/**
 * The `bin` folders of packages, followed by those of the packages that they propagate. An output that has only
 * manuals counts too, for `man` to find them.
 */
function binFolders(paths: readonly StorePath[], store: Store): string[] {
  const packages = new Set(paths.map((path) => store.directory.print(path)));
  const folders: string[] = [];
  for (const root of packages) {
    const bin = resolveLinks(store, join(root, "bin"));
    if (bin !== undefined && !store.directory.contains(bin)) {
      throw new FirnError(
        "invalid-installable",
        `'${root}' leads to '${bin}', which is not in the Nix store`,
      );
    }
    if (bin ?? resolveLinks(store, join(root, "share/man"))) folders.push(join(root, "bin"));
    const propagated = resolveLinks(store, join(root, "nix-support/propagated-user-env-packages"));
    if (propagated !== undefined)
      splitWords(readFileSync(toPhysical(store, propagated), "utf8")).forEach((path) => packages.add(path));
  }
  return folders;
}
