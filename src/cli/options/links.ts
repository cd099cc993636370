// The flags of commands that link to what they build.
import { resolve } from "node:path";
import { linkResults } from "../../packages/result-links.ts";
import type { Workspace } from "../../packages/workspace.ts";
import { defineFlags, type FlagValues } from "../command.ts";

export const linkFlags = defineFlags({
  "out-link": {
    short: "o",
    value: "path",
    complete: "file",
    description: "Name the link this instead of 'result'",
  },
  "no-link": { description: "Make no link" },
});

/** Makes the links that the flags ask for, if the store has files to link to. */
export async function makeLinks(
  results: Parameters<typeof linkResults>[0],
  flags: FlagValues<typeof linkFlags>,
  workspace: Workspace,
): Promise<void> {
  const link = flags["no-link"] ? "" : (flags["out-link"] ?? "result");
  if (link !== "" && workspace.store.files)
    await linkResults(results, resolve(workspace.context.cwd, link), workspace.store);
}
