import { defineGroup } from "../../command.ts";

export default defineGroup({
  summary: "Inspect, fill and clean up the store",
  examples: [
    { description: "Free the space of what nothing uses", command: "firn store gc" },
    { description: "See what takes the space", command: "firn store roots" },
  ],
  commands: {
    add: () => import("./add.ts"),
    "add-file": () => import("./add-file.ts"),
    "build-trace": () => import("./build-trace/index.ts"),
    cat: () => import("./cat.ts"),
    "copy-log": () => import("./copy-log.ts"),
    "copy-sigs": () => import("./copy-sigs.ts"),
    delete: () => import("./delete.ts"),
    "diff-closures": () => import("./diff-closures.ts"),
    "dump-path": () => import("./dump-path.ts"),
    gc: () => import("./gc.ts"),
    info: () => import("./info.ts"),
    ls: () => import("./ls.ts"),
    "make-content-addressed": () => import("./make-content-addressed.ts"),
    optimise: () => import("./optimise.ts"),
    "path-from-hash-part": () => import("./path-from-hash-part.ts"),
    "prefetch-file": () => import("./prefetch-file.ts"),
    repair: () => import("./repair.ts"),
    roots: () => import("./roots.ts"),
    sign: () => import("./sign.ts"),
    tree: () => import("./tree.ts"),
    verify: () => import("./verify.ts"),
    "why-alive": () => import("./why-alive.ts"),
  },
  aliases: { "add-path": "add", optimize: "optimise", ping: "info" },
});
