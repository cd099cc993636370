// A script that was written against the first release keeps working. Its JSON fields are checked in
// cli/scripting.test.js, and the library's names and types in library/package.test.js.
import { expect, test } from "vitest";
import { findCommand } from "../../src/cli/dispatch/command-tree.ts";
import { findFlag, valueCount } from "../../src/cli/dispatch/find-flag.ts";
import { inheritedFlags, ownFlags, settingOfFlag } from "../../src/cli/options/every-command.ts";
import { errorCodes } from "../../src/system/error-codes.ts";
import { releasedList } from "./released.js";

const count = (text) => (text === "*" ? Infinity : Number(text));
const everywhere = [...releasedList("common-flags.txt"), ...releasedList("settings.txt")];
const wordOf = (entry) => /^[^:=]+/.exec(entry)[0];

function isAccepted(entry, flags) {
  const [, word, values = "0", choices] = /^([^:=]+)(?::(.+)|=(.+))?$/.exec(entry);
  const flag = findFlag(word, flags)?.[1];
  if (!flag && !settingOfFlag(word.slice(2))) return false;
  if (valueCount(word, flags) !== (choices ? 1 : count(values))) return false;
  return !flag?.choices || (choices?.split(",").every((choice) => flag.choices.includes(choice)) ?? false);
}

test("every command takes the arguments and the flags that it took", async () => {
  const lost = [];
  for (const line of releasedList("commands.txt")) {
    const [name, range, listed] = line.split(/ \| ?/);
    const { node, stray } = await findCommand(name.split(" "));
    if (stray !== undefined || !node.run) {
      lost.push(name);
      continue;
    }
    const [fewest, most] = range.split(" ").map(count);
    const args = Object.values(node.args ?? {});
    if (args.filter(({ optional }) => !optional).length > fewest) lost.push(`${name}: ${fewest} arguments`);
    if (args.length < most && !args.some(({ many }) => many)) lost.push(`${name}: ${most} arguments`);

    const own = listed.split(" ").filter(Boolean);
    const words = own.map(wordOf);
    const flags = { ...ownFlags(node), ...inheritedFlags(ownFlags(node)) };
    for (const entry of [...own, ...everywhere.filter((common) => !words.includes(wordOf(common)))])
      if (!isAccepted(entry, flags)) lost.push(`${name} ${entry}`);
  }
  expect(lost).toEqual([]);
});

test("every alias leads where it led", async () => {
  for (const line of releasedList("aliases.txt")) {
    const [alias, command] = await Promise.all(line.split(" = ").map((name) => findCommand(name.split(" "))));
    expect.soft(alias.stray === undefined && alias.node.summary === command.node.summary, line).toBe(true);
  }
});

test("every error code is still there", () => {
  expect(releasedList("error-codes.txt").filter((code) => !(code in errorCodes))).toEqual([]);
});
