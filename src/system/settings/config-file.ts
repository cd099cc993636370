// Reads the format of nix.conf.
import { dirname, resolve } from "node:path";
import { FirnError, hasCode } from "../errors.ts";
import { splitLines } from "../files/text-file.ts";
import { readText } from "../files/whole-file.ts";

export interface Assignment {
  readonly name: string;
  readonly value: string;
  /** The value as a list, where its entries may hold spaces. */
  readonly entries?: readonly string[];
  /** Where it was written: "FILE:LINE", a variable's name, or "command line". */
  readonly origin: string;
}

const maxIncludeDepth = 32;

/** The assignments of a file and of those that it includes. A missing file has none. */
export function readConfigFile(file: string): Assignment[] {
  return parseConfig(readIfPresent(file) ?? "", file, dirname(file));
}

export function parseConfig(text: string, source: string, folder: string, depth = 0): Assignment[] {
  return splitLines(text).flatMap((wholeLine, index) => {
    const line = wholeLine.replace(/#.*/s, "").trim();
    if (line === "") return [];
    const origin = `${source}:${index + 1}`;

    const [, name, value] = /^([\w.-]+)\s*=\s*(.*)$/s.exec(line) ?? [];
    if (name !== undefined && value !== undefined) return [{ name, value, origin }];

    const [, optional, included] = /^(!?)include\s+(.+)$/s.exec(line) ?? [];
    if (included === undefined) {
      // The line is not quoted, since it may hold a token.
      throw new FirnError("invalid-setting", `${origin}: this line is neither a setting nor an include`, {
        hint: "write it as 'name = value', or start it with '#'",
      });
    }
    const file = resolve(folder, included);
    if (depth === maxIncludeDepth)
      throw new FirnError("invalid-setting", `${origin}: '${file}' includes itself`);
    const content = readIfPresent(file, optional === "!");
    if (content === undefined && !optional) {
      throw new FirnError("invalid-setting", `${origin}: the included file '${file}' does not exist`, {
        hint: "write '!include' for a file that may be absent",
      });
    }
    return parseConfig(content ?? "", file, dirname(file), depth + 1);
  });
}

function readIfPresent(file: string, mayBeUnreadable = true): string | undefined {
  try {
    return readText(file, "the configuration file");
  } catch (error) {
    if (hasCode(error, "file-not-found") || (mayBeUnreadable && hasCode(error, "permission-denied")))
      return undefined;
    throw error;
  }
}
