// What can stand in each kind of place on the command line.
import { readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Context } from "../../system/context.ts";
import { declarations, settingNames } from "../../system/settings/declarations.ts";
import { findSetting } from "../../system/settings/load.ts";
import type { FlagDeclarations } from "../command.ts";
import { settingOfFlag } from "../options/every-command.ts";
import type { Located } from "../dispatch/command-tree.ts";
import { summariesIn } from "./summaries.ts";

export interface Candidate {
  readonly word: string;
  readonly description?: string;
  /** More may follow, as after a folder, so the shell adds no space. */
  readonly open?: boolean;
}

export function commandCandidates(group: Located): Candidate[] {
  return Object.entries(summariesIn(group)).map(([word, description]) => ({ word, description }));
}

/** Settings are flags too, but there are so many that they are offered only where no flag fits. */
export function flagCandidates(flags: FlagDeclarations, typed: string): Candidate[] {
  const declared = Object.entries(flags)
    .filter(([name, { hidden }]) => !hidden && `--${name}`.startsWith(typed))
    .map(([name, { description }]) => ({ word: `--${name}`, description }));
  if (declared.length > 0) return declared;
  return settingCandidates().flatMap(({ word, description }) =>
    [word, `no-${word}`, `extra-${word}`]
      .filter(settingOfFlag)
      .map((flag) => ({ word: `--${flag}`, description })),
  );
}

export function settingCandidates(): Candidate[] {
  return settingNames.map((word) => ({ word, description: declarations[word].description }));
}

export function settingValueCandidates(setting: string): Candidate[] {
  const found = findSetting(setting);
  const type = found && declarations[found.name].type;
  return (type?.kind === "boolean" ? ["true", "false"] : (type?.choices ?? [])).map((word) => ({ word }));
}

export function fileCandidates(typed: string, context: Context, { foldersOnly = false } = {}): Candidate[] {
  const prefix = typed.slice(0, typed.lastIndexOf("/") + 1);
  const folder = resolve(context.cwd, expandHome(prefix, context));
  const showsHidden = typed.slice(prefix.length).startsWith(".");
  if (!isFolder(folder)) return [];
  return readdirSync(folder)
    .filter((name) => (prefix + name).startsWith(typed) && (showsHidden || !name.startsWith(".")))
    .map((name) =>
      isFolder(join(folder, name)) ? { word: `${prefix}${name}/`, open: true } : { word: prefix + name },
    )
    .filter(({ open }) => open || !foldersOnly);
}

/** The shell has not expanded a word that is being completed. */
export function expandHome(word: string, { directories }: Context): string {
  return word.replace(/^~(?=\/|$)/, () => directories.home);
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}
