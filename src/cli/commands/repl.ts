import { defineCommand } from "../command.ts";
import { installableFlags, installablesArgument, installableTexts } from "../options/installables.ts";
import { runRepl } from "../repl/read-input.ts";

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
  flags: installableFlags,
  examples: [
    { description: "Start with only the builtins", command: "firn repl" },
    { description: "Explore a file", command: "firn repl --file ./default.nix" },
    { description: "Explore the flake in this folder", command: "firn repl ." },
  ],
  run: (invocation) => runRepl({ ...invocation, args: { installables: installableTexts(invocation) } }),
});
