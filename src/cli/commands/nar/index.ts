import { defineGroup } from "../../command.ts";

export default defineGroup({
  summary: "Create and inspect NAR archives",
  examples: [{ description: "Archive a folder", command: "firn nar pack ./src > src.nar" }],
  commands: {
    cat: () => import("./cat.ts"),
    ls: () => import("./ls.ts"),
    pack: () => import("./pack.ts"),
  },
  aliases: { "dump-path": "pack" },
});
