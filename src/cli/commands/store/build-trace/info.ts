import { outputIdsOf, OutputLocator } from "../../../../build/build-trace.ts";
import { pathsOf } from "../../../../formats/derived-path.ts";
import { printOutputId, type Realisation, realisationToJson } from "../../../../formats/build-trace-entry.ts";
import { closureOf } from "../../../../store/closure/closure.ts";
import { requireFeature } from "../../../../system/settings/features.ts";
import { defineCommand } from "../../../command.ts";
import { installablesArgument } from "../../../options/installables.ts";
import { selectBuiltPaths, storePathFlags } from "../../../options/store-paths.ts";

export default defineCommand({
  summary: "Show the build trace's entries for packages",
  description: "Lists each entry with its path, and then the paths of all the outputs. Nothing is built.",
  args: { installables: installablesArgument },
  flags: storePathFlags,
  json: "A list of entries, {key: {drvPath, outputName}, value: {outPath, signatures}}, and of paths, {opaquePath}.",
  examples: [{ description: "See the entries of a package", command: "firn store build-trace info .#app" }],
  async run(invocation) {
    const { flags, context, output, resources } = invocation;
    requireFeature(context.settings, "ca-derivations");
    const store = await resources.store();
    const built = await selectBuiltPaths(invocation);
    const locator = new OutputLocator(store);
    const entries: Realisation[] = [];
    for (const id of built.flatMap(outputIdsOf)) {
      const realisation = (await locator.locate(id))?.realisation;
      if (realisation) entries.push(realisation);
    }
    const own = new Set(built.flatMap(pathsOf));
    const paths = (flags.recursive ? await closureOf(store, own) : [...own])
      .map((path) => store.directory.print(path))
      .sort();
    output.result([...entries.map(realisationToJson), ...paths.map((opaquePath) => ({ opaquePath }))], () => [
      ...entries.map((entry) => `${printOutputId(entry)} ${store.directory.print(entry.path)}`),
      ...paths,
    ]);
  },
});
