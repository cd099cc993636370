import { realpathSync, statSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { exportToJson } from "../../../profile/manifest/export-file.ts";
import { findProfile } from "../../../profile/profile.ts";
import { readManifest } from "../../../profile/manifest/read.ts";
import { replaceFile } from "../../../system/files/atomic-files.ts";
import { sortedJson } from "../../../system/text/json.ts";
import { countOf } from "../../../system/text/sizes.ts";
import { defineCommand } from "../../command.ts";
import { profileFlags } from "../../options/profile.ts";

export default defineCommand({
  summary: "Write a profile's packages, locked, for 'firn env apply'",
  description: "The file is sorted JSON with no dates, so it diffs well in version control.",
  args: {
    file: { optional: true, complete: "file", description: "Where to write it; by default standard output" },
  },
  flags: profileFlags,
  json: "the export: {format, version, system, packages: {NAME: {…}}}",
  examples: [{ description: "Keep the profile with your dotfiles", command: "firn env export tools.json" }],
  async run({ args: { file = "-" }, flags, given, context, resources, output }) {
    const manifest = await readManifest(findProfile(flags.profile, context), () => resources.store());
    const exported = exportToJson({ system: context.settings.system, manifest });
    const text = sortedJson(exported, 2);
    const isCompact = output.wantsJson || given.some(({ name }) => name === "no-pretty");
    if (file === "-") return output.jsonText(isCompact ? sortedJson(exported) : text);
    save(resolve(context.cwd, file), `${text}\n`);
    output.result(exported, () => [`wrote ${countOf(manifest.size, "package")} to ${file}`]);
  },
});

/** A link into a folder of dotfiles stays a link, and a pipe or a device is written to, not replaced. */
function save(path: string, text: string): void {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats && !stats.isFile()) writeFileSync(path, text);
  else replaceFile(stats ? realpathSync(path) : path, text, { durable: true, mode: stats?.mode });
}
