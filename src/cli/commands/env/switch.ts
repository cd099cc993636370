import { mendIfDangling } from "../../../profile/moved-folders/dangling.ts";
import { switchProfile } from "../../../profile/switch-profile.ts";
import { defineCommand } from "../../command.ts";
import { dryRunFlags } from "../../options/profile.ts";

export default defineCommand({
  summary: "Make another profile the active one",
  description:
    "Shells that are open see the other profile's programs at once, since PATH names a link that this changes.",
  args: { profile: { complete: "profile", description: "The profile, by name or path" } },
  flags: { create: { description: "Switch even though the profile does not exist yet" }, ...dryRunFlags },
  json: "{profile, previous, dryRun}, with the paths of both profiles",
  examples: [
    { description: "Start an empty profile", command: "firn env switch --create work" },
    { description: "Go back", command: "firn env switch default" },
  ],
  async run({ args, flags, context, resources, output }) {
    const dryRun = flags["dry-run"];
    const switched = switchProfile(args.profile, context, { create: flags.create, dryRun });
    if (!dryRun) await mendIfDangling(switched.profile, () => resources.store(), context);
    output.result({ ...switched, dryRun }, () => [
      `${dryRun ? "would switch" : "switched"} to ${switched.profile}`,
    ]);
  },
});
