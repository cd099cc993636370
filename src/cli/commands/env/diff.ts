import { diffGenerations, type GenerationDiff } from "../../../profile/generations/diff.ts";
import { findProfile } from "../../../profile/profile.ts";
import { formatSize } from "../../../system/text/sizes.ts";
import { closureChangeLine, showSizeChange } from "../../output/closure-lines.ts";
import { defineCommand } from "../../command.ts";
import { parseGeneration, profileFlags } from "../../options/profile.ts";
import type { Style } from "../../output/colours.ts";
import { changeLine } from "../../output/profile-lines.ts";

export default defineCommand({
  summary: "Compare two generations, with all that their packages depend on",
  args: {
    from: {
      optional: true,
      complete: "generation",
      description: "The first generation; by default the parent of the current one",
    },
    to: {
      optional: true,
      complete: "generation",
      description: "The second generation; by default the current one",
    },
  },
  flags: profileFlags,
  json: "{from, to, changes, closure: {changes: [{name, removed, added, sizeChange}], sizeBefore, sizeAfter}}",
  examples: [
    { description: "See what the last change did", command: "firn env diff" },
    { description: "Compare generations 3 and 5", command: "firn env diff 3 5" },
  ],
  async run({ args, flags, context, resources, output }) {
    const [from, to] = [args.from, args.to].map((text) =>
      text === undefined ? undefined : parseGeneration(text),
    );
    const diff = await diffGenerations(await resources.store(), findProfile(flags.profile, context), {
      from,
      to,
    });
    output.result(diff, () => diffLines(diff, output.style));
  },
});

function diffLines({ changes, closure }: GenerationDiff, style: Style): string[] {
  const section = (title: string, lines: string[]): string[] => [
    style.bold(title),
    ...(lines.length > 0 ? lines : ["no changes"]).map((line) => `  ${line}`),
  ];
  const { sizeBefore, sizeAfter } = closure;
  return [
    ...section(
      "Packages",
      changes.map((change) => changeLine(change, style)),
    ),
    ...section(
      "Closure",
      closure.changes.map((change) => closureChangeLine(change, style)),
    ),
    `${style.bold("Size")} ${formatSize(sizeBefore)} → ${formatSize(sizeAfter)} (${showSizeChange(sizeAfter - sizeBefore, style)})`,
  ];
}
