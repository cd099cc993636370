import { copyBuildLog } from "../../../build/find-log.ts";
import { pathsOf } from "../../../formats/derived-path.ts";
import { defineCommand } from "../../command.ts";
import { copyEndFlags, openEnds } from "../../options/from-and-to.ts";
import { installableFlags, installablesArgument, installableTexts } from "../../options/installables.ts";
import { builtPathsOf } from "../../options/store-paths.ts";

export default defineCommand({
  summary: "Copy build logs from one store to another",
  description: "A cache that has a package's log answers 'firn log' for all who download the package.",
  args: { installables: installablesArgument },
  flags: { ...copyEndFlags, ...installableFlags },
  json: "{derivations}: those whose logs were copied.",
  examples: [
    { description: "Put a log in a cache", command: "firn store copy-log --to file:///srv/cache ./result" },
  ],
  async run(invocation) {
    const { atSource, from, to } = await openEnds(invocation);
    const asDerivations = { ...atSource, flags: { ...invocation.flags, derivation: true } };
    const drvPaths = (await builtPathsOf(installableTexts(invocation), asDerivations)).flatMap(pathsOf);
    const derivations: string[] = [];
    for (const drvPath of drvPaths)
      derivations.push(to.directory.print(await copyBuildLog(from, to, drvPath)));
    invocation.output.result({ derivations });
  },
});
