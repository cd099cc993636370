import { findProfile } from "../../../profile/profile.ts";
import { defineCommand } from "../../command.ts";
import { evaluationFlags, openWorkspace } from "../../options/evaluation.ts";
import { flakeFlags, lockOptions } from "../../options/flake.ts";
import { idleEvaluationFlags, idleSourceFlags } from "../../options/ignored-flags.ts";
import {
  changeFlags,
  commitOptionsOf,
  selectionArguments,
  selectionFlags,
  selectionOf,
} from "../../options/profile.ts";
import { changeJson, printChange } from "../../output/profile-lines.ts";

export default defineCommand({
  summary: "Upgrade packages to what their sources offer now",
  description:
    "Each package follows the flake, file or npm range that it was installed from; pinned ones stay. " +
    "If one fails, none is upgraded. With --keep-going the others are, and the exit status is still 1.",
  args: selectionArguments,
  flags: {
    ...idleEvaluationFlags,
    ...idleSourceFlags,
    ...selectionFlags,
    ...changeFlags,
    include: evaluationFlags.include,
    impure: evaluationFlags.impure,
    ...flakeFlags,
  },
  json: `${changeJson}; and failures: [{name, code, message}]`,
  examples: [
    { description: "See what is newer", command: "firn env upgrade --all --dry-run" },
    { description: "Upgrade one package", command: "firn env upgrade prettier" },
  ],
  async run(invocation) {
    const profile = findProfile(invocation.flags.profile, invocation.context);
    const workspace = await openWorkspace(invocation, {
      pure: true,
      lock: lockOptions(invocation.flags, invocation.context),
    });
    const { upgradePackages } = await import("../../../packages/profile-changes/upgrade.ts");
    const upgraded = await upgradePackages(
      workspace,
      profile,
      selectionOf(invocation),
      commitOptionsOf(invocation),
    );
    printChange(upgraded, invocation.output);
    return upgraded.failures.length > 0 ? 1 : 0;
  },
});
