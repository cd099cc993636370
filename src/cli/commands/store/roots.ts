import { nameOf } from "../../../formats/store-path.ts";
import { measureRoots, type RootUsage } from "../../../store/collector/why-alive.ts";
import { countOf, formatSize } from "../../../system/text/sizes.ts";
import { defineCommand } from "../../command.ts";
import { columns } from "../../output/output.ts";

export default defineCommand({
  summary: "List the roots, with the space that each alone holds",
  description:
    "ALONE is the disk space that a collection would free if that root were gone. CLOSURE is the size of all that it keeps, shared or not.",
  json: "An array, the costliest first, of objects with holder, paths, exclusiveSize and closureSize.",
  examples: [{ description: "Find what is worth removing", command: "firn store roots" }],
  async run({ context, resources, output }) {
    const store = await resources.store();
    const usages = await measureRoots(store, context.settings);
    if (usages.length === 0) context.events.notice("the store has no roots");
    const data = usages.map((usage) => ({
      ...usage,
      paths: usage.paths.map((path) => store.directory.print(path)),
    }));
    const heading = ["ALONE", "CLOSURE", "ROOT", "HOLDS"].map((title) => output.style.bold(title));
    output.result(data, () => (usages.length === 0 ? [] : columns([heading, ...usages.map(row)])));
  },
});

function row({ exclusiveSize, closureSize, holder, paths }: RootUsage): string[] {
  const holds = paths.length === 1 ? nameOf(paths[0]!) : countOf(paths.length, "path");
  return [formatSize(exclusiveSize), formatSize(closureSize), holder, holds];
}
