// Starting programs from a store whose files are not where its paths say, as with a private root.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { bundledPath } from "../../system/installation.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";
import { findLaunchTools } from "./launch-tools.ts";
import { hasPrivateRoot, resolveLinks, toPhysical } from "./private-root.ts";
import { physicalPath, requireCapability, type Store } from "../store.ts";
import { checkMachine } from "../../system/process/why-not-runnable.ts";

export interface CommandLine {
  readonly program: string;
  readonly args: readonly string[];
}

/** Starts a program of the store, given by its full store path: directly where it can do without a namespace. */
export async function launchProgram(
  store: Store,
  program: string,
  args: readonly string[],
  context: Context,
): Promise<CommandLine> {
  const file =
    hasPrivateRoot(store) && store.directory.contains(program) && (await standaloneFile(store, program));
  if (file) {
    // The name must stay, since some programs act on the name that they are started under.
    const link = join(toPhysical(store, resolveLinks(store, dirname(program))!), basename(program));
    const named = [link, file].find((path) => basename(path) === basename(program) && existsSync(path));
    if (named) return { program: named, args };
  }
  if (hasPrivateRoot(store)) checkMachine(toPhysical(store, resolveLinks(store, program) ?? program));
  return launchSeeingStore(store, program, args, context);
}

/** Starts any command, such as a shell, so that it sees the whole store. A bare name is looked up in its PATH. */
export function launchSeeingStore(
  store: Store,
  program: string,
  args: readonly string[],
  context: Context,
): CommandLine {
  return hasPrivateRoot(store) ? Launcher.open(store, context).commandLine(program, args) : { program, args };
}

/**
 * Folders for PATH that offer the programs of `binDirectories` with no namespace. Undefined if one
 * program needs it: then put the store's own folders on PATH, and use `launchSeeingStore`.
 */
export async function standaloneSearchPath(
  store: Store,
  binDirectories: readonly string[],
): Promise<string[] | undefined> {
  if (!hasPrivateRoot(store)) return [...binDirectories];
  const folders: string[] = [];
  for (const directory of binDirectories) {
    const resolved = resolveLinks(store, directory);
    if (resolved === undefined) {
      // A folder with no programs still leads `man` to the manuals beside it.
      folders.push(toPhysical(store, directory));
      continue;
    }
    const folder = toPhysical(store, resolved);
    for (const name of readdirSync(folder)) {
      const works = existsSync(join(folder, name)) && (await standaloneFile(store, join(resolved, name)));
      if (!works) return undefined;
    }
    folders.push(folder);
  }
  return folders;
}

/** A program's file on the host, if it runs from there: its package needs nothing, or finds what it needs by itself. */
export async function standaloneFile(store: Store, program: string): Promise<string | undefined> {
  const resolved = resolveLinks(store, program);
  if (resolved === undefined || !store.directory.contains(resolved)) return resolved;
  const { path } = store.directory.split(resolved);
  const standalone =
    existsSync(join(physicalPath(store, path), "nix-support/relocatable")) ||
    (await store.queryPathInfo(path))?.references.length === 0;
  return standalone ? toPhysical(store, resolved) : undefined;
}

/** Writes the shell code that starts programs in a namespace where the store is mounted. */
export class Launcher {
  private constructor(
    private readonly store: Store,
    private readonly bash: string,
    private readonly code: string,
  ) {}

  static open(store: Store, { env }: Context): Launcher {
    const { physicalDirectory, stateDirectory } = requireCapability(store, "files");
    const probe = findLaunchTools(env);
    if (!probe.available) {
      throw new FirnError(
        "sandbox-unavailable",
        `cannot show '${physicalDirectory}' to programs as '${store.directory.path}': ${probe.cause}`,
        { hint: probe.remedy },
      );
    }
    const variables = Object.entries({
      logical: store.directory.path,
      physical: physicalDirectory,
      skeleton: join(stateDirectory, "firn-launch/root"),
      ...probe.tools,
    }).map(([name, value]) => `firn_${name}=${shellQuote(value)}\n`);
    const code = variables.join("") + readFileSync(bundledPath("libexec/launch.bash"), "utf8");
    return new Launcher(store, probe.tools.bash, code);
  }

  commandLine(command: string, args: readonly string[]): CommandLine {
    return { program: this.bash, args: ["-p", "-c", this.codeFor(command), "firn", ...args] };
  }

  /** An executable file that stands for `program`. With -p, bash reads no start-up file and leaves exported functions alone. */
  script(program: string): string {
    return `#!${this.bash} -p\n${this.codeFor(program)}`;
  }

  /** The program's package stays open, so that it is a root even if an interpreter reads and closes the program. */
  private codeFor(command: string): string {
    const { store } = this;
    const held =
      store.directory.contains(command) && physicalPath(store, store.directory.split(command).path);
    const hold = held ? `exec {firn_held}<${shellQuote(held)}\n` : "";
    return `set -- ${shellQuote(command)} "$@"\n${hold}${this.code}`;
  }
}
