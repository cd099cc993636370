// What the word under the cursor is, by the command's declaration.
import { type Completion, type FlagDeclarations, type Group, isGroup } from "../command.ts";
import type { GivenFlag } from "../dispatch/invocation.ts";
import { inheritedFlags, ownFlags, settingOfFlag } from "../options/every-command.ts";
import { findCommand, type Located } from "../dispatch/command-tree.ts";
import { findFlag, valueCount } from "../dispatch/find-flag.ts";

export type Slot =
  | { readonly kind: "command"; readonly group: Located & { node: Group } }
  | { readonly kind: "flag" }
  | { readonly kind: "setting-value"; readonly setting: string }
  | { readonly kind: "value"; readonly completion: Completion | undefined };

/** A command line that may be unfinished, or wrong. */
export interface Position {
  readonly path: readonly string[];
  readonly flags: FlagDeclarations;
  readonly slot: Slot;
  /** The flags on either side of the cursor. */
  readonly given: readonly GivenFlag[];
  /** The other arguments that name a flake or an installable. */
  readonly sources: readonly string[];
  /** The part of the word that is kept, as in "--store=", and the part that is completed. */
  readonly lead: string;
  readonly typed: string;
}

export async function findPosition(words: readonly string[], index: number): Promise<Position | undefined> {
  const { node, path, rest, stray } = await findCommand(words.slice(0, index));
  if (stray !== undefined) return undefined;
  const own = isGroup(node) ? {} : ownFlags(node);
  const flags = { ...own, ...inheritedFlags(own) };
  const declared = isGroup(node) ? [] : Object.values(node.args ?? {});
  const line = [...rest, words[index] ?? "", ...words.slice(index + 1)];
  const cursor = rest.length;

  const given: GivenFlag[] = [];
  const sources: string[] = [];
  let slot: Slot = { kind: "flag" };
  let lead = "";
  let operands = 0;
  let flagsEnded = false;
  for (let at = 0; at < line.length; at++) {
    const word = line[at]!;
    if (flagsEnded || !word.startsWith("-")) {
      const argument = declared[operands++] ?? declared.find(({ many }) => many);
      if (at === cursor)
        slot = isGroup(node)
          ? { kind: "command", group: { node, path } }
          : { kind: "value", completion: argument?.complete };
      else if (argument?.complete === "installable" || argument?.complete === "flake") sources.push(word);
      continue;
    }
    const [, flag = word, attached] = /^(--[^=]+)=(.*)$/s.exec(word) ?? [];
    if (at === cursor) {
      if (attached !== undefined) [lead, slot] = [`${flag}=`, slotOfValue(flag, [], flags)];
      continue;
    }
    flagsEnded = word === "--";
    const values = attached === undefined ? line.slice(at + 1, at + 1 + valueCount(flag, flags)) : [attached];
    const taken = attached === undefined ? values.length : 0;
    if (at < cursor && cursor <= at + taken)
      slot = slotOfValue(flag, values.slice(0, cursor - at - 1), flags);
    else given.push({ name: findFlag(flag, flags)?.[0] ?? flag, values });
    at += taken;
  }
  return { path, flags, slot, given, sources, lead, typed: line[cursor]!.slice(lead.length) };
}

function slotOfValue(word: string, earlier: readonly string[], flags: FlagDeclarations): Slot {
  const [name, flag] = findFlag(word, flags) ?? [];
  const setting = flag ? (name === "option" ? earlier[0] : undefined) : settingOfFlag(word.slice(2))?.name;
  if (setting !== undefined) return { kind: "setting-value", setting };
  if (earlier.length === 0 && !flag?.rest)
    return { kind: "value", completion: flag?.choices ?? flag?.complete };
  return { kind: "value", completion: flag?.complete === "flake-input" ? "flake" : "file" };
}
