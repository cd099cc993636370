// The commands of each group with their summaries. The build writes them down, since loading every command
// for one line each would double the time of a Tab.
import { readFileSync } from "node:fs";
import { bundledPath } from "../../system/installation.ts";
import { isGroup } from "../command.ts";
import { childrenOf, commandName, findCommand, type Located } from "../dispatch/command-tree.ts";

type Summaries = Record<string, string>;

export const summariesFile = bundledPath("dist", "summaries.json");

/** The contents of that file. */
export async function gatherSummaries(): Promise<Record<string, Summaries>> {
  const gathered: Record<string, Summaries> = {};
  const groups: Located[] = [await findCommand([])];
  for (const group of groups) {
    const children = await childrenOf(group);
    gathered[commandName(group.path)] = Object.fromEntries(
      children.map(({ path, node }) => [path.at(-1), node.summary]),
    );
    groups.push(...children.filter(({ node }) => isGroup(node)));
  }
  return gathered;
}

export function summariesIn({ path }: Located): Summaries {
  return (JSON.parse(readFileSync(summariesFile, "utf8")) as Record<string, Summaries>)[commandName(path)]!;
}
