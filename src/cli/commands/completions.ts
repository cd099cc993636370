import { readFileSync } from "node:fs";
import { FirnError } from "../../system/errors.ts";
import { bundledPath } from "../../system/installation.ts";
import { listOf } from "../../system/text/suggestions.ts";
import { defineCommand } from "../command.ts";

const scripts = new Map([
  ["bash", "firn.bash"],
  ["zsh", "_firn"],
  ["fish", "firn.fish"],
]);
const shells = [...scripts.keys()];

export default defineCommand({
  summary: "Print the Tab completion script for a shell",
  description:
    "The script asks Firn for candidates at each Tab, so it stays right after an upgrade. Completion never uses the network, builds or writes a lock file.",
  args: { shell: { complete: shells, description: "One of bash, zsh and fish" } },
  examples: [
    { description: "In ~/.bashrc", command: 'eval "$(firn completions bash)"' },
    { description: "In ~/.zshrc, after compinit", command: 'eval "$(firn completions zsh)"' },
    { description: "In config.fish", command: "firn completions fish | source" },
  ],
  run({ args, output }) {
    const script = scripts.get(args.shell);
    if (!script)
      throw new FirnError("usage", `there is no completion for '${args.shell}'`, {
        hint: `use ${listOf(shells, "or")}`,
      });
    output.raw(readFileSync(bundledPath("completions", script)));
  },
});
