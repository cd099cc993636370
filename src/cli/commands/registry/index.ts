import { defineGroup } from "../../command.ts";

export default defineGroup({
  summary: "Manage the short names of flakes",
  description:
    "A name is looked up in your registry, which Nix reads too, then in the machine's, then in the global one. The global one is built in, unless the setting flake-registry names another.",
  examples: [
    { description: "Give a flake a short name", command: "firn registry add tools github:example/tools" },
  ],
  commands: {
    add: () => import("./add.ts"),
    list: () => import("./list.ts"),
    pin: () => import("./pin.ts"),
    remove: () => import("./remove.ts"),
    resolve: () => import("./resolve.ts"),
  },
});
