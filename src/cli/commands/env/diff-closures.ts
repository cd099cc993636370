import { diffNeighbours } from "../../../profile/generations/diff.ts";
import { findProfile } from "../../../profile/profile.ts";
import { closureChangeLine } from "../../output/closure-lines.ts";
import { defineCommand } from "../../command.ts";
import { profileFlags } from "../../options/profile.ts";

export default defineCommand({
  summary: "Compare the closure of each generation with the one before, as Nix does",
  flags: profileFlags,
  json: "a list of what 'firn env diff' gives, oldest first",
  examples: [{ description: "See how the dependencies have changed", command: "firn env diff-closures" }],
  async run({ flags, context, resources, output }) {
    const diffs = await diffNeighbours(await resources.store(), findProfile(flags.profile, context));
    output.result(diffs, () =>
      diffs
        .flatMap(({ from, to, closure }) => [
          "",
          `Version ${from} -> ${to}:`,
          ...closure.changes.map((change) => `  ${closureChangeLine(change, output.style)}`),
        ])
        .slice(1),
    );
  },
});
