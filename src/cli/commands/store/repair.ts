import { repairPaths } from "../../../build/realise.ts";
import { defineCommand } from "../../command.ts";
import { installablesArgument } from "../../options/installables.ts";
import { selectStorePaths, storePathFlags } from "../../options/store-paths.ts";

export default defineCommand({
  summary: "Restore damaged store paths",
  description:
    "Each damaged path in their closure is downloaded again, or else built again. Intact ones are left alone.",
  args: { installables: installablesArgument },
  flags: storePathFlags,
  json: "An object with paths: those that were asked for, which are now intact.",
  examples: [{ description: "Repair whatever is damaged", command: "firn store repair --all" }],
  async run(invocation) {
    const { context, resources, output } = invocation;
    const store = await resources.store();
    const paths = await selectStorePaths(invocation);
    await repairPaths(store, paths, context);
    output.result({ paths: paths.map((path) => store.directory.print(path)) });
  },
});
