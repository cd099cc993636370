import { editRegistry } from "../../../flake/registry/registry-file.ts";
import { defineCommand } from "../../command.ts";
import { idleEvaluationFlags } from "../../options/ignored-flags.ts";
import { parseEntryReference, registryFlags, registryPath } from "../../options/registry-entry.ts";

export default defineCommand({
  summary: "Give a flake a short name, or change what a name means",
  args: {
    id: { description: "The name, perhaps with a branch" },
    flake: { complete: "flake", description: "What it stands for" },
  },
  flags: { ...idleEvaluationFlags, ...registryFlags },
  examples: [
    {
      description: "Make nixpkgs mean a release",
      command: "firn registry add nixpkgs github:NixOS/nixpkgs/nixos-25.05",
    },
  ],
  async run({ args, flags, context }) {
    const from = parseEntryReference(args.id, context).input;
    await editRegistry(registryPath(flags, context), from, parseEntryReference(args.flake, context), context);
  },
});
