import { removeUnusedCopies } from "../../../npm/working-copies.ts";
import {
  forgetMissingLinks,
  mendBeforeCollecting,
} from "../../../profile/moved-folders/before-collecting.ts";
import type { Pruned } from "../../../profile/generations/delete.ts";
import { requireCapability, type Store } from "../../../store/store.ts";
import type { Context } from "../../../system/context.ts";
import { FirnError } from "../../../system/errors.ts";
import { countOf } from "../../../system/text/sizes.ts";
import { defineCommand, defineFlags, type FlagValues } from "../../command.ts";
import { sizeFlag } from "../../options/size.ts";
import { collectedSummary, collectedToJson } from "../../output/gc-lines.ts";

const gcFlags = defineFlags({
  "dry-run": { description: "Say what would be freed, and change nothing" },
  max: { value: "size", description: "Stop once this much is freed, as in '10G'" },
  "delete-old": {
    short: "d",
    description: "First delete old generations, and the tools of projects that are gone",
  },
  "older-than": { value: "age", description: "First delete the generations older than this, as in '30d'" },
  keep: { value: "count", description: "First delete all but this many newest generations of each profile" },
  "forget-missing": { description: "Also free the packages of profiles whose folders are gone" },
});

export default defineCommand({
  summary: "Delete the store paths that nothing uses",
  description:
    "It keeps what profiles, result links and running programs need. Builds and installs go on while it runs.\n\nOld generations of a profile are kept too, so that you can roll back, unless a flag deletes them. The current one always stays.",
  flags: gcFlags,
  json: "An object with paths, those deleted; bytesFreed; dryRun; and generations, the numbers deleted by profile.",
  examples: [
    { description: "See what would be freed", command: "firn store gc --dry-run" },
    { description: "Also give up rollbacks of over a month", command: "firn store gc --older-than 30d" },
  ],
  async run({ flags, context, resources, output }) {
    const dryRun = flags["dry-run"];
    const maxBytes = sizeFlag("--max", flags.max);
    const store = await resources.store();
    const collector = requireCapability(store, "collector");
    if (!dryRun) await mendBeforeCollecting(context);
    const missing = flags["forget-missing"] ? forgetMissingLinks(store, context, dryRun) : [];
    const pruned = await pruneGenerations(store, flags, context);
    const ignoreHolders = dryRun ? new Set([...missing, ...pruned.flatMap(({ roots }) => roots)]) : undefined;
    const collected = await collector.collect({ dryRun, maxBytes, ignoreHolders });
    if (!dryRun) await removeUnusedCopies(store, context);

    const generations = Object.fromEntries(pruned.map(({ profile, deleted }) => [profile, deleted]));
    output.result({ ...collectedToJson(collected, store, dryRun), generations }, () => [
      ...pruned.map(
        ({ profile, deleted }) =>
          `${countOf(deleted.length, "generation")} of '${profile}' ${dryRun ? "would be " : ""}deleted`,
      ),
      collectedSummary(collected, dryRun),
    ]);
  },
});

async function pruneGenerations(
  store: Store,
  flags: FlagValues<typeof gcFlags>,
  context: Context,
): Promise<Pruned[]> {
  const { "delete-old": old, "older-than": age, keep } = flags;
  if (!old && age === undefined && keep === undefined) return [];
  if (keep !== undefined && !/^\d+$/.test(keep))
    throw new FirnError("usage", `--keep takes a whole number, not '${keep}'`);
  const { parseAge, pruneProfiles } = await import("../../../profile/generations/delete.ts");
  const olderThan = age === undefined ? undefined : parseAge(age);
  const pruning = {
    old,
    olderThan,
    keep: keep === undefined ? undefined : Number(keep),
    dryRun: flags["dry-run"],
  };
  const gone = old
    ? await (
        await import("../../../project/forget-deleted-projects.ts")
      ).pruneProjects(store, context, pruning)
    : [];
  const isLeft = ({ profile }: Pruned): boolean => !gone.some((project) => project.profile === profile);
  return [...gone, ...(await pruneProfiles(store, pruning, context)).filter(isLeft)];
}
