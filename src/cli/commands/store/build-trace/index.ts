import { defineGroup } from "../../../command.ts";

export default defineGroup({
  summary: "Work with the record of what content-addressed derivations gave",
  description:
    "The path of a content-addressed output is known only once it is built. The build trace remembers it, under the derivation's resolved form. These commands need the experimental feature ca-derivations.",
  examples: [{ description: "See the entries of a package", command: "firn store build-trace info .#app" }],
  commands: {
    info: () => import("./info.ts"),
    delete: () => import("./delete.ts"),
  },
});
