import { defineCommand } from "../command.ts";
import { installablesArgument, sourceFlags } from "../options/installables.ts";
import { runRepl } from "../repl/loop.ts";

export default defineCommand({
  summary: "Evaluate Nix expressions interactively",
  description:
    "The attributes of each installable become variables. Tab completes names, Ctrl-C stops an evaluation, and :? lists the commands.",
  args: {
    installables: {
      ...installablesArgument,
      description: "Flakes or attributes whose attributes to put in scope",
    },
  },
  flags: sourceFlags,
  examples: [
    { description: "Start with only the builtins", command: "firn repl" },
    { description: "Explore a file", command: "firn repl --file ./default.nix" },
    { description: "Explore the flake in this folder", command: "firn repl ." },
  ],
  run: runRepl,
});
