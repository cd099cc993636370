import { join } from "node:path";
import { mendBeforeCollecting } from "../../profile/moved-folders/before-collecting.ts";
import { classicLink, classicProfilesFolder } from "../../profile/nix-env/default-paths.ts";
import {
  activeProfile,
  namedProfilesFolder,
  type Profile,
  profileAt,
  readLink,
} from "../../profile/profile.ts";
import { isOwn, parseAge, pruneProfiles } from "../../profile/generations/delete.ts";
import { requireCapability, type Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { defineCommand } from "../command.ts";
import { sizeFlag } from "../options/size.ts";
import { collectedJson, collectedSummary, collectedToJson } from "../output/gc-lines.ts";

export default defineCommand({
  summary: "Delete the store paths that nothing uses, as Nix's nix-collect-garbage does",
  description:
    "Old generations are deleted from the profiles in Nix's folders and in Firn's, not from those elsewhere.",
  flags: {
    "delete-old": { short: "d", description: "First delete all but the current generation of each profile" },
    "delete-older-than": {
      value: "age",
      description: "First delete the generations replaced longer ago than this, such as 30d",
    },
    "max-freed": { value: "size", description: "Stop once this much is freed" },
    "dry-run": { description: "Say what would be deleted, and delete nothing" },
  },
  json: collectedJson,
  examples: [
    { description: "Keep a month of history", command: "firn nix-collect-garbage --delete-older-than 30d" },
  ],
  async run({ flags, context, resources, output }) {
    const { "delete-old": old, "delete-older-than": age, "dry-run": dryRun } = flags;
    const maxBytes = sizeFlag("--max-freed", flags["max-freed"]);
    const pruning = { old, olderThan: age === undefined ? undefined : parseAge(age), dryRun };
    const store = await resources.store();
    const collector = requireCapability(store, "collector");
    if (!dryRun) await mendBeforeCollecting(context);
    const pruned =
      old || age !== undefined
        ? await pruneProfiles(store, pruning, context, inUsualPlace(store, context))
        : [];
    for (const { profile, deleted } of pruned) {
      context.events.notice(
        `${dryRun ? "would remove" : "removing"} versions ${deleted.join(", ")} of the profile ${profile}`,
      );
    }
    const ignoreHolders = dryRun ? new Set(pruned.flatMap(({ roots }) => roots)) : undefined;
    const collected = await collector.collect({ dryRun, maxBytes, ignoreHolders });
    output.result(collectedToJson(collected, store, dryRun), () => [collectedSummary(collected, dryRun)]);
  },
});

/** As in Nix, root also cleans up after the other users. */
function inUsualPlace(store: Store, context: Context): (profile: Profile) => boolean {
  const { stateDirectory } = requireCapability(store, "files");
  const link = classicLink(context);
  const folders = [
    join(stateDirectory, "profiles"),
    classicProfilesFolder(stateDirectory, context),
    namedProfilesFolder(context),
  ];
  const current = [activeProfile(context), readLink(link) && profileAt(link)];
  return (profile) =>
    (isOwn(profile) || process.geteuid?.() === 0) &&
    (current.includes(profile) || folders.some((folder) => profile.startsWith(`${folder}/`)));
}
