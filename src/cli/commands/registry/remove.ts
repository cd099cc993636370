import { editRegistry } from "../../../flake/registry/registry-file.ts";
import { defineCommand } from "../../command.ts";
import { parseEntryReference, registryFlags, registryPath } from "../../options/registry-entry.ts";

export default defineCommand({
  summary: "Remove a name from your registry",
  args: { id: { complete: "flake", description: "The name" } },
  flags: registryFlags,
  examples: [{ description: "Undo a pin", command: "firn registry remove nixpkgs" }],
  async run({ args, flags, context }) {
    const path = registryPath(flags, context);
    const existed = await editRegistry(path, parseEntryReference(args.id, context).input, undefined, context);
    if (!existed)
      context.events.warn(
        `the registry '${path}' has no entry '${args.id}'`,
        "'firn registry list' shows where each name is defined",
      );
  },
});
