import { defineGroup } from "../../command.ts";

export default defineGroup({
  summary: "Inspect the settings",
  examples: [{ description: "See every setting", command: "firn config show" }],
  commands: { show: () => import("./show.ts") },
});
