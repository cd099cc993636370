// A bash that starts with some code of ours, and has a temporary folder of its own.
import { closeSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isatty } from "node:tty";
import type { Context } from "../../system/context.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import { openPipe } from "../../system/process/posix-spawn.ts";
import { findProgram, finishProgram, startProgram } from "../../system/process/processes.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";

/**
 * Waits until nobody holds its standard input open and the process $1 has ended, then removes the folder $2.
 * It runs in the background of a shell that ends at once, so that the user's program gets no child to wait for.
 */
const removeAfterUse = `
  exec 3<&0
  {
    read -r nothing <&3
    sleep 0.1
    while kill -0 "$1"; do sleep 1; done
    rm -rf "$2" || { find "$2" -type d -exec chmod u+rwx {} ';'; rm -rf "$2"; }
  } &`;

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
    const { reader, writer } = openPipe();
    const parent = { cwd: "/", env: { PATH: `${context.env.PATH ?? ""}:/usr/bin:/bin` } };
    const args = ["-c", removeAfterUse, "firn-clean-up", String(process.pid), path];
    const starter = startProgram("/bin/sh", args, parent, {
      stdio: [reader, "ignore", "ignore"],
      detached: true,
    });
    await finishProgram(starter, parent).finally(() => closeSync(reader));
    return new ShellFolder(path, writer, context);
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
