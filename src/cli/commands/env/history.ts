import { type HistoryEntry, readHistory } from "../../../profile/generations/history.ts";
import { findProfile } from "../../../profile/profile.ts";
import { defineCommand } from "../../command.ts";
import { idleEvaluationFlags } from "../../options/ignored-flags.ts";
import { profileFlags } from "../../options/profile.ts";
import type { Style } from "../../output/colours.ts";
import { changeLine, localTime } from "../../output/profile-lines.ts";

export default defineCommand({
  summary: "Show how a profile has changed, newest first",
  description:
    "Each generation is compared with the one that it was made from. ∅ stands for absent, and ε for no version. " +
    "The history of a clone ends with the generation that it was cloned from.",
  flags: { ...idleEvaluationFlags, ...profileFlags },
  json: "[{profile, generation, date, command, parent, current, cloneSource, deleted, changes}], newest first",
  examples: [{ description: "See what changed when", command: "firn env history" }],
  async run({ flags, context, resources, output }) {
    const history = await readHistory(findProfile(flags.profile, context), () => resources.store());
    output.result(history, () =>
      history.flatMap((entry) => ["", ...entryLines(entry, output.style)]).slice(1),
    );
  },
});

function entryLines(entry: HistoryEntry, style: Style): string[] {
  const { generation, parent, command, changes } = entry;
  const title = entry.cloneSource
    ? `Cloned from generation ${generation} of ${entry.profile}`
    : `Generation ${generation}`;
  const remarks = [
    localTime(entry.date),
    parent !== null && parent !== generation - 1 && `from ${parent}`,
    entry.current && style.green("current"),
    entry.deleted && style.red("deleted"),
  ];
  const body = changes?.map((change) => changeLine(change, style)) ?? [
    "its changes are unknown: a manifest is damaged",
  ];
  return [
    `${style.bold(title)} (${remarks.filter(Boolean).join(", ")})`,
    ...[...(command === null ? [] : [style.dim(`$ ${command}`)]), ...body].map((line) => `  ${line}`),
  ];
}
