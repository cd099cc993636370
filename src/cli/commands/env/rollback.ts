import { findProfile } from "../../../profile/profile.ts";
import { rollBack } from "../../../profile/generations/rollback.ts";
import { type Command, defineCommand } from "../../command.ts";
import { changeFlags, parseGeneration } from "../../options/profile.ts";

/** `usual` is where it goes without `--to`. */
export const rollbackCommand = (usual?: "previous"): Command =>
  defineCommand({
    summary: "Undo the last change to a profile",
    description:
      "It returns to the generation that the current one was made from, which need not be the next lower number. " +
      "The first install is undone by an empty generation 0. It needs no network, and refuses a generation whose packages are gone.",
    flags: {
      to: { value: "number", complete: "generation", description: "Go to this generation" },
      ...changeFlags,
    },
    json: "{profile, previous, generation, dryRun}",
    examples: [
      { description: "Undo the last change", command: "firn env rollback" },
      { description: "Go to generation 7", command: "firn env rollback --to 7" },
    ],
    async run({ flags, context, resources, output }) {
      const profile = findProfile(flags.profile, context);
      const dryRun = flags["dry-run"];
      const wanted = flags.to === undefined ? usual : parseGeneration(flags.to);
      const { from = null, to } = await rollBack(profile, () => resources.store(), context, {
        to: wanted,
        dryRun,
      });
      output.result({ profile, previous: from, generation: to, dryRun }, () => [
        from === to
          ? `already at generation ${to}`
          : `${dryRun ? "would switch" : "switched"}${from === null ? "" : ` from generation ${from}`} to generation ${to}`,
      ]);
    },
  });

export default rollbackCommand();
