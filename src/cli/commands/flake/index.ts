import { defineGroup } from "../../command.ts";

export default defineGroup({
  summary: "Create, lock and inspect flakes",
  description:
    "A flake is a folder or repository with a flake.nix. Its flake.lock pins its inputs, and is the file that Nix would write.",
  examples: [
    { description: "See what the flake in this folder provides", command: "firn flake show" },
    { description: "Move its inputs to their newest versions", command: "firn flake update" },
  ],
  commands: {
    archive: () => import("./archive.ts"),
    check: () => import("./check.ts"),
    clone: () => import("./clone.ts"),
    init: () => import("./init.ts"),
    lock: () => import("./lock.ts"),
    metadata: () => import("./metadata.ts"),
    new: () => import("./new.ts"),
    prefetch: () => import("./prefetch.ts"),
    "prefetch-inputs": () => import("./prefetch-inputs.ts"),
    show: () => import("./show.ts"),
    update: () => import("./update.ts"),
  },
  aliases: { info: "metadata" },
});
