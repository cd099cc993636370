// The hook on cd, as 'env activate' prints it. Its code is in libexec/cd-hook.sh and libexec/cd-hook.fish.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Shell } from "../../profile/login-shell.ts";
import { fishQuote, shellQuote } from "../../system/text/shell-quoting.ts";
import type { Context } from "../../system/context.ts";
import { bundledPath } from "../../system/installation.ts";

export function hookLines(shell: Shell, { directories }: Pick<Context, "directories">): string[] {
  const state = join(directories.state, "firn");
  if (shell === "fish") return [`set -g __firn_state ${fishQuote(state)}`, codeOf("cd-hook.fish")];
  // The same line may stand in ~/.profile, which a plain sh reads too, and could not parse the hook.
  return [
    `__firn_state=${shellQuote(state)}`,
    `[ -z "\${BASH_VERSION-}\${ZSH_VERSION-}" ] || eval ${shellQuote(codeOf("cd-hook.sh"))}`,
  ];
}

function codeOf(name: string): string {
  return readFileSync(bundledPath("libexec", name), "utf8").replace(/^ *(#.*)?\n/gm, "");
}
