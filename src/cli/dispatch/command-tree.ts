// Finds the command that a command line names.
import { FirnError } from "../../system/errors.ts";
import { didYouMean, listOf } from "../../system/text/suggestions.ts";
import { type Command, type Group, isGroup } from "../command.ts";
import root from "../commands/index.ts";
import { movedCommands } from "./moved-commands.ts";
import { commonFlags } from "../options/every-command.ts";
import { valueCount } from "./find-flag.ts";

export interface Located {
  /** The canonical names from the top, such as ["store", "gc"]. */
  readonly path: readonly string[];
  readonly node: Command | Group;
}

export interface Found extends Located {
  /** The command line without those names. */
  readonly rest: readonly string[];
  /** A word that stood where a command should, and names none. */
  readonly stray?: string;
}

/** Descends as far as the words name commands. Common flags may stand before and between them. */
export async function findCommand(words: readonly string[], top: Group = root): Promise<Found> {
  const path: string[] = [];
  const rest = [...words];
  let node: Command | Group = top;
  for (let index = 0; isGroup(node) && index < rest.length;) {
    const word = rest[index]!;
    if (word.startsWith("-")) {
      index += 1 + valueCount(word, commonFlags);
      continue;
    }
    const moved = movedCommands.get([...path, word].join(" "));
    if (moved) return findCommand(rest.toSpliced(index, 1, ...moved.split(" ")), top);
    const name: string = node.aliases && Object.hasOwn(node.aliases, word) ? node.aliases[word]! : word;
    if (!Object.hasOwn(node.commands, name)) return { path, node, rest, stray: word };
    node = (await node.commands[name]!()).default;
    path.push(name);
    rest.splice(index, 1);
  }
  return { path, node, rest };
}

/** Loads the commands of a group. */
export function childrenOf({ path, node }: Located): Promise<Located[]> {
  const loaders = isGroup(node) ? Object.entries(node.commands) : [];
  return Promise.all(
    loaders.map(async ([name, load]) => ({ path: [...path, name], node: (await load()).default })),
  );
}

export function commandName(path: readonly string[]): string {
  return ["firn", ...path].join(" ");
}

/** Suggests the commands of that name one level down, as 'env install' for 'install', or else a near name. */
export async function unknownCommand(word: string, { path, node }: Located): Promise<FirnError> {
  const below = (await childrenOf({ path, node }))
    .filter((child) => namesIn(child.node).includes(word))
    .map((child) => commandName([...child.path, word]));
  return new FirnError("usage", `'${word}' is not a command of '${commandName(path)}'`, {
    hint:
      below.length > 0
        ? `did you mean ${listOf(below, "or")}?`
        : (didYouMean(word, namesIn(node)) ?? `'${commandName(path)} --help' lists the commands`),
  });
}

function namesIn(node: Command | Group): string[] {
  return isGroup(node) ? Object.keys({ ...node.commands, ...node.aliases }) : [];
}
