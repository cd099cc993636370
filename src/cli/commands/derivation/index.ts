import { defineGroup } from "../../command.ts";

export default defineGroup({
  summary: "Read and write store derivations as JSON",
  examples: [{ description: "See how a package is built", command: "firn derivation show .#default" }],
  commands: { add: () => import("./add.ts"), show: () => import("./show.ts") },
});
