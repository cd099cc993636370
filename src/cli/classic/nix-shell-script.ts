// Scripts that start with `#!/usr/bin/env nix-shell` and give their flags on `#! nix-shell` lines.
import { shellSplit } from "../../system/text/shell-quoting.ts";
import { scriptLines } from "../dispatch/shebang.ts";

/** The arguments that `nix-shell SCRIPT ARGS…` stands for. Undefined if the first word is no script. */
export function expandShellScript([file, ...args]: readonly string[]): string[] | undefined {
  const lines = file === undefined ? undefined : scriptLines(file);
  const header = lines?.flatMap((line) => splitHeader(/^#!\s*nix-shell\s(.*)/.exec(line)?.[1] ?? ""));
  return header && [...header, "--script", file!, ...args];
}

/** As a shell splits, but a backslash between double quotes escapes any character. */
function splitHeader(line: string): string[] {
  const quotation = /\\.|'[^']*'|"(?:\\.|[^"\\])*"/g;
  return shellSplit(
    line.replace(quotation, (text) => (text.startsWith('"') ? text.replace(/(\\["\\])|\\/g, "$1") : text)),
  );
}
