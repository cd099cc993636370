// The flags of commands that link to what they build.
import { resolve } from "node:path";
import { linkResults } from "../../packages/result-links.ts";
import type { Workspace } from "../../packages/workspace.ts";
import { defineFlags } from "../command.ts";
import type { GivenFlag } from "../dispatch/invocation.ts";

export const linkFlags = defineFlags({
  "out-link": {
    short: "o",
    value: "path",
    complete: "file",
    description: "Name the link this instead of 'result'",
  },
  "no-link": { description: "Make no link" },
});

/** The name of the link, or "" for none. Of the flags that say, in any command's spelling, the last counts. */
export function linkName(given: readonly GivenFlag[]): string {
  const last = given.findLast(({ name }) =>
    ["out-link", "add-root", "no-link", "no-out-link"].includes(name),
  );
  return last ? (last.values[0] ?? "") : "result";
}

/** Makes the links that the flags ask for, if the store has files to link to. */
export async function makeLinks(
  results: Parameters<typeof linkResults>[0],
  given: readonly GivenFlag[],
  workspace: Workspace,
): Promise<void> {
  const link = linkName(given);
  if (link !== "" && workspace.store.files)
    await linkResults(results, resolve(workspace.context.cwd, link), workspace.store);
}
