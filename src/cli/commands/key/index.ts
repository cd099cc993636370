import { defineGroup } from "../../command.ts";

export default defineGroup({
  summary: "Make the keys that sign store paths",
  examples: [
    {
      description: "Make a key for a cache",
      command: "firn key generate-secret --key-name cache.example.org-1",
    },
  ],
  commands: {
    "convert-secret-to-public": () => import("./convert-secret-to-public.ts"),
    "generate-secret": () => import("./generate-secret.ts"),
  },
});
