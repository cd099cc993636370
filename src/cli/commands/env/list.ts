import { mendIfDangling } from "../../../profile/moved-folders/dangling.ts";
import {
  describeSource,
  type Element,
  manifestToJson,
  sortedElements,
} from "../../../profile/manifest/manifest.ts";
import { findProfile } from "../../../profile/profile.ts";
import { readManifest } from "../../../profile/manifest/read.ts";
import { defineCommand } from "../../command.ts";
import { idleEvaluationFlags } from "../../options/ignored-flags.ts";
import { profileFlags } from "../../options/profile.ts";
import { columns } from "../../output/output.ts";

export default defineCommand({
  summary: "List the installed packages",
  flags: { ...idleEvaluationFlags, ...profileFlags },
  json: "Nix's manifest: {version: 3, elements: {NAME: {storePaths, version, priority, active, …}}}",
  examples: [{ description: "See what is installed", command: "firn env list" }],
  async run({ flags, context, resources, output }) {
    const profile = findProfile(flags.profile, context);
    await mendIfDangling(profile, () => resources.store(), context);
    const manifest = await readManifest(profile, () => resources.store());
    if (manifest.size === 0 && !output.wantsJson) {
      context.events.notice(
        "the profile has no packages",
        "find some with 'firn search', and add them with 'firn env install'",
      );
    }
    const { bold, dim } = output.style;
    output.result(manifestToJson(manifest), () =>
      columns(
        sortedElements(manifest).map(([name, element]) => [
          bold(name),
          element.version,
          dim(remarks(element)),
        ]),
      ),
    );
  },
});

function remarks({ source, storePaths, pinned, active }: Element): string {
  const origin = source ? describeSource(source) : storePaths.join(" ");
  return `${origin}${pinned ? " (pinned)" : ""}${active ? "" : " (inactive)"}`;
}
