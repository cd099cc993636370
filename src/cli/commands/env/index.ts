import { defineGroup } from "../../command.ts";

export default defineGroup({
  summary: "Install packages into a profile, and undo any change",
  description:
    "A profile is a folder of links to installed packages. Each change makes a new generation of it, " +
    "and earlier generations stay until you delete them. 'firn profile' is another name for this command.",
  examples: [
    { description: "Install a tool", command: "firn env install prettier" },
    { description: "Put the profile on PATH", command: 'eval "$(firn env activate bash)"' },
    { description: "Undo the last change", command: "firn env rollback" },
  ],
  commands: {
    install: () => import("./install.ts"),
    upgrade: () => import("./upgrade.ts"),
    remove: () => import("./remove.ts"),
    pin: () => import("./pin.ts"),
    unpin: () => import("./unpin.ts"),
    list: () => import("./list.ts"),
    rollback: () => import("./rollback.ts"),
    generations: () => import("./generations.ts"),
    history: () => import("./history.ts"),
    diff: () => import("./diff.ts"),
    "diff-closures": () => import("./diff-closures.ts"),
    "delete-generations": () => import("./delete-generations.ts"),
    "wipe-history": () => import("./wipe-history.ts"),
    clone: () => import("./clone.ts"),
    switch: () => import("./switch.ts"),
    export: () => import("./export.ts"),
    apply: () => import("./apply.ts"),
    activate: () => import("./activate.ts"),
  },
  aliases: { add: "install", uninstall: "remove" },
});
