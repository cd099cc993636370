import { derivationJsonVersion, printDerivationJson } from "../../../formats/derivation/json.ts";
import { pathsOf } from "../../../formats/derived-path.ts";
import { isDerivationPath } from "../../../formats/store-path.ts";
import { closureOf } from "../../../store/closure/closure.ts";
import { readDerivation } from "../../../store/derivations.ts";
import { defineCommand } from "../../command.ts";
import { installableFlags, installablesArgument, installableTexts } from "../../options/installables.ts";
import { builtPathsOf } from "../../options/store-paths.ts";

export default defineCommand({
  summary: "Print store derivations as JSON",
  description: "A store path that is not a derivation stands for the derivation that built it.",
  args: { installables: installablesArgument },
  flags: {
    recursive: { short: "r", description: "Include the derivations that these depend on" },
    ...installableFlags,
  },
  json: "An object with 'version' and 'derivations', by base name. It is printed without --json too.",
  examples: [
    { description: "See how a package is built", command: "firn derivation show .#default" },
    {
      description: "Count the derivations that it needs",
      command: "firn derivation show -r . | jq '.derivations | length'",
    },
  ],
  async run(invocation) {
    const { flags, resources, output } = invocation;
    const store = await resources.store(flags["eval-store"]);
    const asked = { ...invocation, flags: { ...flags, derivation: true } };
    const tops = (await builtPathsOf(installableTexts(invocation), asked)).flatMap(pathsOf);
    const paths = flags.recursive
      ? (await closureOf(store, tops)).filter(isDerivationPath)
      : [...new Set(tops)];
    const members: string[] = [];
    for (const path of paths.sort())
      members.push(`"${path}":${printDerivationJson(await readDerivation(store, path))}`);
    output.jsonText(`{"derivations":{${members.join(",")}},"version":${derivationJsonVersion}}`);
  },
});
