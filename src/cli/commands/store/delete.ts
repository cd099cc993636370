import { requireCapability } from "../../../store/store.ts";
import { defineCommand } from "../../command.ts";
import { collectedJson, collectedSummary, collectedToJson } from "../../output/gc-lines.ts";
import { installablesArgument } from "../../options/installables.ts";
import { selectStorePaths, storePathFlags } from "../../options/store-paths.ts";

export default defineCommand({
  summary: "Delete some store paths, if nothing uses them",
  description: "If a root holds one of them, or another path refers to one, it fails and deletes none.",
  args: { installables: installablesArgument },
  flags: {
    "skip-alive": { aliases: ["skip-live"], description: "Pass over the paths that are in use" },
    "also-referrers": { description: "Also delete the unused paths that refer to them" },
    "ignore-liveness": { description: "Delete them even if a root holds them" },
    "dry-run": { description: "Say what would be freed, and change nothing" },
    ...storePathFlags,
  },
  json: collectedJson,
  examples: [
    {
      description: "Delete a path, and whatever only it needs",
      command:
        "firn store delete --recursive --skip-alive /nix/store/7h7qgvs4kgzsn8a6rb273saxyqh4jxlz-hello-2.12",
    },
  ],
  async run(invocation) {
    const { flags, resources, output } = invocation;
    const only = await selectStorePaths(invocation);
    // Finding the paths may have made them temporary roots of this very process.
    await resources.close();
    const store = await resources.store();
    const collected = await requireCapability(store, "collector").collect({
      only,
      dryRun: flags["dry-run"],
      skipAlive: flags["skip-alive"],
      withReferrers: flags["also-referrers"],
      ignoreLiveness: flags["ignore-liveness"],
    });
    output.result(collectedToJson(collected, store, flags["dry-run"]), () => [
      collectedSummary(collected, flags["dry-run"]),
    ]);
  },
});
