import { defineGroup } from "../command.ts";

export default defineGroup({
  summary: "Firn is a package manager that speaks Nix",
  description:
    "It has Nix's language, store paths, caches and lock files, and needs no root, daemon or installer.",
  examples: [
    { description: "Run a tool without installing it", command: "firn run prettier -- --check ." },
    {
      description: "Install it, then think again",
      command: "firn env install prettier && firn env rollback",
    },
  ],
  commands: {
    build: () => import("./build.ts"),
    run: () => import("./run.ts"),
    search: () => import("./search.ts"),
    shell: () => import("./shell.ts"),
    env: () => import("./env/index.ts"),
    eval: () => import("./eval.ts"),
    repl: () => import("./repl.ts"),
    derivation: () => import("./derivation/index.ts"),
    flake: () => import("./flake/index.ts"),
    completions: () => import("./completions.ts"),
    doctor: () => import("./doctor.ts"),
    config: () => import("./config/index.ts"),
    info: () => import("./info.ts"),
    help: () => import("./help.ts"),
    "nix-env": () => import("../classic/nix-env/index.ts"),
    "nix-collect-garbage": () => import("../classic/nix-collect-garbage.ts"),
    registry: () => import("./registry/index.ts"),
    copy: () => import("./copy.ts"),
    "path-info": () => import("./path-info.ts"),
    "why-depends": () => import("./why-depends.ts"),
    key: () => import("./key/index.ts"),
    "nix-copy-closure": () => import("../classic/nix-copy-closure.ts"),
    "nix-prefetch-url": () => import("../classic/nix-prefetch-url.ts"),
    "nix-build": () => import("../classic/nix-build.ts"),
    "nix-instantiate": () => import("../classic/nix-instantiate.ts"),
  },
  aliases: { profile: "env" },
});
