import { defineGroup } from "../../command.ts";

export default defineGroup({
  summary: "Build the flake's formatter",
  description:
    "These commands build or run the formatter. 'firn formatter run' is another name for 'firn fmt'.",
  examples: [{ description: "Get the formatter's path for an editor", command: "firn formatter build" }],
  commands: { build: () => import("./build.ts") },
});
