import { defineGroup } from "../../command.ts";

export default defineGroup({
  summary: "Build the flake's formatter",
  description: "'firn fmt', or 'firn formatter run', runs it.",
  examples: [{ description: "Get the formatter's path for an editor", command: "firn formatter build" }],
  commands: { build: () => import("./build.ts") },
});
