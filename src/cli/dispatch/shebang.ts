// Scripts that start with `#!/usr/bin/env firn` and give their command line on further `#! firn` lines.
import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { FirnError } from "../../system/errors.ts";
import { decodeText, splitLines } from "../../system/files/text-file.ts";
import { readWholeFile } from "../../system/files/whole-file.ts";
import { refuseConflict } from "../../system/text/merge-conflicts.ts";

export interface CommandLine {
  readonly words: readonly string[];
  /** The folder that relative installables resolve against. */
  readonly baseDirectory: string;
}

/** Other languages' comments may carry the line: `// #! firn …`, `-- #! firn …`. */
const headerLine = /^[#/\\%@*\s-]*#!\s*(?:firn|nix)(?:\s(.*))?$/;

/** The lines of a file after its `#!` line. Undefined if it has none. */
export function scriptLines(file: string): string[] | undefined {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return undefined;
  const lines = splitLines(decodeText(readWholeFile(file)));
  if (!lines[0]!.startsWith("#!")) return undefined;
  // Both sides of a conflict in the header would count. The rest is the interpreter's to judge.
  const header = lines.slice(0, lines.findLastIndex((line) => /#!\s*(firn|nix)/.test(line)) + 1);
  refuseConflict(header.join("\n"), `the script '${file}'`, "usage");
  return lines.slice(1);
}

/** The command line that a script stands for. Undefined if `file` is no script. */
export function readScript(file: string, args: readonly string[]): CommandLine | undefined {
  const lines = scriptLines(file);
  if (!lines) return undefined;

  const header = lines.flatMap((line) => headerLine.exec(line)?.slice(1, 2) ?? []).join("\n");
  const words = splitHeader(header, file);
  if (words.length === 0) {
    throw new FirnError("usage", `the script '${file}' does not say what to run`, {
      hint: "add a line such as '#! firn shell node --command node'",
    });
  }
  return { words: [...words, file, ...args], baseDirectory: dirname(resolve(file)) };
}

/**
 * Words are separated by white space. Double backticks quote, across lines too; inside them a run of
 * three or more backticks stands for one fewer, and one space next to each delimiter is dropped.
 */
function splitHeader(header: string, file: string): string[] {
  const quoted = /``((?:[^`]|`{3,}(?!`)|`(?!`))*)``(?!`)/g;
  const words = header.match(new RegExp(`(?:${quoted.source}|\\S)+`, "g")) ?? [];
  return words.map((word) => {
    const reserved = /[`\\'"$*]/.exec(word.replace(quoted, ""));
    if (reserved) {
      throw new FirnError("usage", `the header of '${file}' has an unquoted ${reserved[0]} in: ${word}`, {
        hint: "quote with double backticks, as in ``a b``",
      });
    }
    return word.replace(quoted, (_match, inner: string) =>
      inner.replace(/^ | $/g, "").replace(/`(`{2,})/g, "$1"),
    );
  });
}
