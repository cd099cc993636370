import { findProfile } from "../../../profile/profile.ts";
import { deleteGenerations, parseAge } from "../../../profile/generations/delete.ts";
import { FirnError } from "../../../system/errors.ts";
import { defineCommand, defineFlags, type FlagValues } from "../../command.ts";
import type { Invocation } from "../../dispatch/invocation.ts";
import { changeFlags, parseCount, parseGeneration } from "../../options/profile.ts";

export const pruningFlags = defineFlags({
  "older-than": { value: "age", description: "Delete those replaced longer ago than this, such as 30d" },
  keep: { value: "n", description: "Delete all but the newest n" },
  ...changeFlags,
});

export const pruningJson = "{profile, deleted: [NUMBER], dryRun}";

export async function deleteAndReport(
  { flags, context, output }: Invocation<unknown, FlagValues<typeof pruningFlags>>,
  words: readonly string[],
): Promise<void> {
  const { "older-than": age, keep, "dry-run": dryRun } = flags;
  if (words.length === 0 && age === undefined && keep === undefined) {
    throw new FirnError("usage", "no generation is named", {
      hint: "give numbers, 'old', --older-than or --keep",
    });
  }
  const pruning = {
    numbers: words.filter((word) => word !== "old").map(parseGeneration),
    old: words.includes("old"),
    olderThan: age === undefined ? undefined : parseAge(age),
    keep: keep === undefined ? undefined : parseCount(keep, "a number of generations"),
    dryRun,
  };
  const { profile, deleted } = await deleteGenerations(findProfile(flags.profile, context), pruning, context);
  const list = `generation${deleted.length === 1 ? "" : "s"} ${deleted.join(", ")}`;
  output.result({ profile, deleted, dryRun }, () => {
    if (deleted.length === 0) return ["nothing to delete"];
    return [dryRun ? `would delete ${list}` : `deleted ${list}; 'firn store gc' frees the space`];
  });
}

export default defineCommand({
  summary: "Delete generations, so that the collector can free their packages",
  description:
    "The current generation is never deleted. Given together, --older-than and --keep each spare " +
    "their generations, also from 'old'. One that is named by its number always goes.",
  args: {
    generations: {
      optional: true,
      many: true,
      complete: "generation",
      description: "Numbers, or 'old' for all but the current one",
    },
  },
  flags: pruningFlags,
  json: pruningJson,
  examples: [
    { description: "Delete two generations", command: "firn env delete-generations 3 4" },
    {
      description: "Keep a month of history, and at least five generations",
      command: "firn env delete-generations --older-than 30d --keep 5",
    },
  ],
  run: (invocation) => deleteAndReport(invocation, invocation.args.generations),
});
