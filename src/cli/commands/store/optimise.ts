import { optimiseStore } from "../../../store/local/optimise-store.ts";
import { countOf, formatSize } from "../../../system/text/sizes.ts";
import { defineCommand } from "../../command.ts";
import type { Invocation } from "../../dispatch/invocation.ts";

export default defineCommand({
  summary: "Replace identical files in the store with hard links",
  description: "The setting auto-optimise-store does the same to each new path.",
  json: "An object with filesLinked and bytesFreed, which a daemon leaves out.",
  examples: [{ description: "Save space without deleting anything", command: "firn store optimise" }],
  run: optimise,
});

export async function optimise({ context, resources, output }: Invocation): Promise<void> {
  const optimised = await optimiseStore(await resources.store(), context);
  if (!optimised) return;
  const { filesLinked, bytesFreed } = optimised;
  output.result({ filesLinked, bytesFreed });
  context.events.notice(`${formatSize(bytesFreed)} freed by hard-linking ${countOf(filesLinked, "file")}`);
}
