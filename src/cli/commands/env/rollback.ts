import { rollBack } from "../../../profile/generations.ts";
import { findProfile } from "../../../profile/profile.ts";
import { defineCommand } from "../../command.ts";
import { changeFlags, parseGeneration } from "../../options/profile.ts";

export default defineCommand({
  summary: "Undo the last change to a profile",
  description:
    "It returns to the generation that the current one was made from, which need not be the next lower number. " +
    "It needs no network and reads no manifest.",
  flags: {
    to: { value: "number", complete: "generation", description: "Go to this generation" },
    ...changeFlags,
  },
  json: "{profile, previous, generation, dryRun}",
  examples: [
    { description: "Undo the last change", command: "firn env rollback" },
    { description: "Go to generation 7", command: "firn env rollback --to 7" },
  ],
  async run({ flags, context, output }) {
    const profile = findProfile(flags.profile, context);
    const dryRun = flags["dry-run"];
    const wanted = flags.to === undefined ? undefined : parseGeneration(flags.to);
    const { from = null, to } = await rollBack(profile, context, { to: wanted, dryRun });
    output.result({ profile, previous: from, generation: to, dryRun }, () => [
      from === to
        ? `already at generation ${to}`
        : `${dryRun ? "would switch" : "switched"}${from === null ? "" : ` from generation ${from}`} to generation ${to}`,
    ]);
  },
});
