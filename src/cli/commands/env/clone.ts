import { cloneProfile } from "../../../profile/clone.ts";
import { profileNamed } from "../../../profile/profile.ts";
import { defineCommand } from "../../command.ts";
import { commitOptionsOf, dryRunFlags } from "../../options/profile.ts";

export default defineCommand({
  summary: "Make a new profile that equals another",
  description:
    "A word without a slash is the name of a profile in Firn's own folder, where the first is called 'default'. " +
    "The clone shares its packages with the source, and changes independently.",
  args: {
    source: { complete: "profile", description: "The profile to copy, by name or path" },
    new: { complete: "profile", description: "The name or path of the clone" },
  },
  flags: {
    force: { description: "If the new profile exists, make the clone its next generation" },
    ...dryRunFlags,
  },
  json: "{profile, generation, source: {profile, generation}, dryRun}",
  examples: [
    { description: "Experiment on a copy", command: "firn env clone default trial && firn env switch trial" },
  ],
  async run(invocation) {
    const { args, flags, context, resources, output } = invocation;
    const options = { ...commitOptionsOf(invocation), force: flags.force };
    const [source, profile] = [profileNamed(args.source, context), profileNamed(args.new, context)];
    const cloned = await cloneProfile(await resources.store(), source, profile, context, options);
    output.result({ ...cloned, dryRun: options.dryRun }, () => [
      `${options.dryRun ? "would clone" : "cloned"} generation ${cloned.source.generation} of ${source} to ${profile}`,
    ]);
  },
});
