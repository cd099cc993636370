// A bash that starts with some code of ours, and has a temporary folder of its own.
import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isatty } from "node:tty";
import type { Context } from "../../system/context.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import { findProgram } from "../../system/process/processes.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";
import { removeAfterExit } from "../../system/process/remove-after-exit.ts";

/** It is removed soon after this process has ended, whichever program it has become and however it ends. */
export class ShellFolder {
  private constructor(
    readonly path: string,
    /** A descriptor for the shell to inherit. The folder also stays for the daemons that inherit it in turn. */
    readonly inUse: number,
    private readonly context: Context,
  ) {}

  static async create(context: Context): Promise<ShellFolder> {
    let path: string;
    try {
      path = mkdtempSync(join(context.directories.temporary, "nix-shell."));
    } catch (error) {
      throw toFirnError(error, `make a temporary folder in '${context.directories.temporary}'`);
    }
    return new ShellFolder(path, await removeAfterExit(path, context.env), context);
  }

  /** Gives the file's path. */
  write(name: string, content: string | Uint8Array): string {
    writeFileSync(join(this.path, name), content);
    return join(this.path, name);
  }

  /** Bash's arguments for running `code`. An interactive shell goes on to read commands afterwards. */
  bashArguments(code: string, { interactive }: { readonly interactive: boolean }): string[] {
    // The environment's own PATH need not have `rm`.
    const rm = shellQuote(findProgram("rm", this.context.env.PATH) ?? "/bin/rm");
    const file = join(this.path, "rc");
    const cleanUp = [
      "unset BASH_ENV",
      `${rm} -f ${shellQuote(file)}`,
      // A bash that ends by itself leaves nothing behind even for a moment.
      `_firn_clean_up() { ${rm} -rf ${shellQuote(this.path)}; }`,
      "trap _firn_clean_up EXIT",
      // stdenv's set-up replaces the trap with one that runs these.
      "exitHooks+=(_firn_clean_up) failureHooks+=(_firn_clean_up)",
    ];
    this.write("rc", [...cleanUp, code].join("\n"));
    if (!interactive) return [file];
    // A bash that reads a pipe passes over --rcfile, and obeys BASH_ENV instead.
    return isatty(0) && isatty(2) ? ["--rcfile", file] : ["-c", 'BASH_ENV=$0 exec "$BASH"', file];
  }
}

/** Reads the user's own start-up file, as an interactive bash would have. */
export const readBashrc = '[ -n "$PS1" ] && [ -e ~/.bashrc ] && source ~/.bashrc';

/** This machine's bash, or else `fallback`. */
export function hostBash({ env }: Context, fallback?: string): string {
  const bash = findProgram("bash", `${env.PATH ?? ""}:/usr/bin:/bin`) ?? fallback;
  if (bash !== undefined) return bash;
  throw new FirnError("program-not-found", "a development shell needs bash, which is not on the PATH", {
    hint: "install bash, or use 'firn shell'",
  });
}
