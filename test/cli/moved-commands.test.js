import { expect, it } from "vitest";
import { movedCommands } from "../../src/cli/dispatch/moved-commands.ts";
import { findCommand } from "../../src/cli/dispatch/command-tree.ts";

it.each([...movedCommands])("takes '%s' for '%s', and keeps the flags around it", async (typed, meant) => {
  const { path, rest } = await findCommand(["--store", "x", ...typed.split(" "), "--json"]);
  expect({ path, rest }).toEqual({ path: meant.split(" "), rest: ["--store", "x", "--json"] });
});
