import { defineGroup, type Group } from "../command.ts";

const sections: Record<string, Group["commands"]> = {
  "A project's tools": {
    add: () => import("./project/add.ts"),
    sync: () => import("./project/sync.ts"),
    exec: () => import("./project/exec.ts"),
  },
  "In a project, or else in your profile": {
    list: () => import("./project/list.ts"),
    remove: () => import("./project/remove.ts"),
    outdated: () => import("./project/outdated.ts"),
    upgrade: () => import("./project/upgrade.ts"),
    rollback: () => import("./project/rollback.ts"),
  },
  "Finding, trying and installing": {
    search: () => import("./search.ts"),
    info: () => import("./info.ts"),
    run: () => import("./run.ts"),
    shell: () => import("./shell.ts"),
    install: () => import("./env/install.ts"),
    env: () => import("./env/index.ts"),
  },
  "Building and developing": {
    build: () => import("./build.ts"),
    develop: () => import("./develop.ts"),
    "print-dev-env": () => import("./print-dev-env.ts"),
    flake: () => import("./flake/index.ts"),
    registry: () => import("./registry/index.ts"),
    fmt: () => import("./fmt.ts"),
    formatter: () => import("./formatter/index.ts"),
    bundle: () => import("./bundle.ts"),
    edit: () => import("./edit.ts"),
    log: () => import("./log.ts"),
  },
  "The Nix language": {
    eval: () => import("./eval.ts"),
    repl: () => import("./repl.ts"),
    derivation: () => import("./derivation/index.ts"),
  },
  "The store": {
    store: () => import("./store/index.ts"),
    "path-info": () => import("./path-info.ts"),
    "why-depends": () => import("./why-depends.ts"),
    copy: () => import("./copy.ts"),
    daemon: () => import("./daemon.ts"),
    key: () => import("./key/index.ts"),
    hash: () => import("./hash/index.ts"),
    nar: () => import("./nar/index.ts"),
    realisation: () => import("./store/build-trace/index.ts"),
  },
  "Firn itself": {
    doctor: () => import("./doctor.ts"),
    config: () => import("./config/index.ts"),
    completions: () => import("./completions.ts"),
    "stand-in": () => import("./stand-in.ts"),
    help: () => import("./help.ts"),
  },
  "Classic commands": {
    "nix-build": () => import("../classic/nix-build.ts"),
    "nix-shell": () => import("../classic/nix-shell.ts"),
    "nix-env": () => import("../classic/nix-env/index.ts"),
    "nix-channel": () => import("../classic/nix-channel.ts"),
    "nix-store": () => import("../classic/nix-store/index.ts"),
    "nix-instantiate": () => import("../classic/nix-instantiate.ts"),
    "nix-collect-garbage": () => import("../classic/nix-collect-garbage.ts"),
    "nix-daemon": () => import("./daemon.ts"),
    "nix-hash": () => import("../classic/nix-hash.ts"),
    "nix-prefetch-url": () => import("../classic/nix-prefetch-url.ts"),
    "nix-copy-closure": () => import("../classic/nix-copy-closure.ts"),
  },
};

export default defineGroup({
  summary: "Firn is a package manager that speaks Nix",
  description:
    "It has Nix's language, store paths, caches and lock files, and needs no root, daemon or installer.",
  examples: [
    { description: "Give the project in this folder its tools", command: "firn add node@22 pnpm" },
    { description: "Run a tool without installing it", command: "firn run prettier -- --check ." },
    {
      description: "Install it for every folder, then think again",
      command: "firn install prettier && firn rollback --global",
    },
  ],
  commands: Object.fromEntries(Object.values(sections).flatMap((commands) => Object.entries(commands))),
  sections,
  aliases: { profile: "env" },
});
