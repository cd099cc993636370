import { removePackages } from "../../../packages/profile-changes/remove.ts";
import { findProfile } from "../../../profile/profile.ts";
import { defineCommand } from "../../command.ts";
import { idleEvaluationFlags } from "../../options/ignored-flags.ts";
import {
  changeFlags,
  commitOptionsOf,
  selectionArguments,
  selectionFlags,
  selectionOf,
} from "../../options/profile.ts";
import { changeJson, printChange } from "../../output/profile-lines.ts";

export default defineCommand({
  summary: "Remove packages from a profile",
  description:
    "A package is named as in 'firn env list', or by the words that installed it. " +
    "'NAME^OUTPUT' removes just that output. If one name matches nothing, nothing is removed.",
  args: selectionArguments,
  flags: { ...idleEvaluationFlags, ...selectionFlags, ...changeFlags },
  json: changeJson,
  examples: [
    { description: "Remove a tool", command: "firn env remove prettier" },
    { description: "Remove all whose names start with 'es'", command: "firn env remove --regex 'es.*'" },
  ],
  async run(invocation) {
    const { flags, context, resources, output } = invocation;
    const profile = findProfile(flags.profile, context);
    const store = await resources.store();
    printChange(
      await removePackages(store, profile, selectionOf(invocation), context, commitOptionsOf(invocation)),
      output,
    );
  },
});
