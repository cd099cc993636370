// Puts a profile on PATH, and where man and Tab completion look. Running this shell code twice changes nothing more.
import { realpathSync } from "node:fs";
import { join } from "node:path";
import type { Environment } from "../system/process/environment.ts";
import { FirnError } from "../system/errors.ts";
import { bundledPath } from "../system/installation.ts";
import { shellQuote, fishQuote } from "../system/text/shell-quoting.ts";
import type { Shell } from "./login-shell.ts";

/** Each with what an unset variable means, which must stay in effect. An empty entry of MANPATH is the system's list. */
export const searchPaths = [
  { variable: "PATH", folder: "bin", unset: "/usr/bin:/bin" },
  { variable: "MANPATH", folder: "share/man", unset: "" },
  { variable: "XDG_DATA_DIRS", folder: "share", unset: "/usr/local/share:/usr/share" },
];

/** Where, in the home folder, `npm install --global` puts things with a Node from Firn. Store objects hold this name. */
export const npmGlobalPrefix = ".local";

/** bash finds completions through XDG_DATA_DIRS; zsh and fish have lists of their own. */
export function searchPathLines(shell: Shell, link: string): string[] {
  // What follows the colon would be an entry of its own, relative to wherever the user is.
  if (link.includes(":")) {
    throw new FirnError("unsupported", `'${link}' has a colon, so it cannot be on the PATH`, {
      hint: "copy the profile to another path with 'firn env clone'",
    });
  }
  const lines = searchPaths.map(({ variable, folder, unset }) =>
    (shell === "fish" ? fishLine : posixLine)(variable, join(link, folder), unset),
  );
  // Last, so that it hides nothing.
  const global = `"${shell === "fish" ? "$HOME" : "${HOME-}"}/${npmGlobalPrefix}/bin"`;
  lines.push(
    shell === "fish"
      ? `contains -- ${global} $PATH; or set -gx PATH $PATH ${global}`
      : `case ":$PATH:" in *:${global}:*) ;; *) export PATH="$PATH":${global} ;; esac`,
  );
  if (shell === "zsh") {
    lines.push(`typeset -gU fpath; fpath=(${shellQuote(join(link, "share/zsh/site-functions"))} $fpath)`);
  } else if (shell === "fish") {
    const folder = fishQuote(join(link, "share/fish/vendor_completions.d"));
    lines.push(
      `contains -- ${folder} $fish_complete_path; or set -g fish_complete_path ${folder} $fish_complete_path`,
    );
  }
  return lines;
}

/** Lets `man` find Firn's own pages, which most installers do not link. */
export function ownManualLines(shell: Shell): string[] {
  const folder = bundledPath("dist/man");
  return folder.includes(":") ? [] : [(shell === "fish" ? fishLine : posixLine)("MANPATH", folder, "")];
}

function posixLine(variable: string, folder: string, unset: string): string {
  const quoted = shellQuote(folder);
  return `case ":\${${variable}-}:" in *:${quoted}:*) ;; *) export ${variable}=${quoted}":\${${variable}:-${unset}}" ;; esac`;
}

function fishLine(variable: string, folder: string, unset: string): string {
  const quoted = fishQuote(folder);
  const ensure = `set -q ${variable}[1]; or set -gx ${variable} '${unset}'`;
  return `${ensure}; contains -- ${quoted} (string split : "$${variable}"); or set -gx ${variable} ${quoted}":$${variable}"`;
}

/** Whether PATH leads to the programs of the profile at `link`, by whatever name. */
export function isOnPath(link: string, env: Environment): boolean {
  const real = (path: string): string => {
    try {
      return realpathSync(path);
    } catch {
      return join(path, ".");
    }
  };
  const wanted = real(join(link, "bin"));
  return (env.PATH ?? "").split(":").some((folder) => real(folder) === wanted);
}
