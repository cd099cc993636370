// What Tab offers in the repl.
import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { replCommands } from "./colon-commands.ts";
import type { Repl } from "./repl.ts";

type Completions = [candidates: string[], word: string];

/** What cannot be listed or evaluated offers nothing. */
export async function complete(repl: Repl, line: string): Promise<Completions> {
  const [word, candidates] = wordAndCandidates(repl, line);
  try {
    return [(await candidates()).filter((candidate) => candidate.startsWith(word)), word];
  } catch {
    return [[], word];
  }
}

function wordAndCandidates(repl: Repl, line: string): [string, () => Promise<string[]> | string[]] {
  if (/^:\S*$/.test(line)) return [line, () => replCommands.flatMap(({ names }) => names)];
  const path =
    /^:(?:l|lf|load|load-flake)\s+(.*)$/.exec(line) ??
    /(?:^|[\s([{=])((?:\.{1,2}|~)?\/[\w./+-]*)$/.exec(line);
  if (path) return [path[1]!, () => filesLike(repl, path[1]!)];

  const word = /[\w'.-]*$/.exec(line)![0];
  const set = word.slice(0, Math.max(word.lastIndexOf("."), 0));
  if (set === "") return [word, () => repl.scope.names()];
  const spell = (name: string): string =>
    `${set}.${/^[A-Za-z_][\w'-]*$/.test(name) ? name : JSON.stringify(name)}`;
  return [word, async () => (await repl.scope.expression(set).names()).map(spell)];
}

function filesLike(repl: Repl, word: string): string[] {
  const folder = word.slice(0, word.lastIndexOf("/") + 1);
  const entries = readdirSync(resolve(repl.scope.workspace.context.cwd, repl.expandHome(folder)), {
    withFileTypes: true,
  });
  return entries.map((entry) => folder + entry.name + (entry.isDirectory() ? "/" : ""));
}
