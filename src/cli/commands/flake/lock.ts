import { changesToJson } from "../../../flake/lock/diff.ts";
import { defineCommand } from "../../command.ts";
import { relockSubject, subjectArgs, subjectFlags } from "../../options/flake-argument.ts";

export default defineCommand({
  summary: "Add what is missing to a flake's lock file",
  description:
    "Inputs that are locked already stay where they are. If nothing is missing, the file is not touched. An --override-input is written to the lock file.",
  args: subjectArgs,
  flags: subjectFlags,
  json: "An object with changes: a list of input, before and after.",
  examples: [
    { description: "Lock the flake in this folder", command: "firn flake lock" },
    {
      description: "Pin an input to a branch",
      command: "firn flake lock --override-input nixpkgs github:NixOS/nixpkgs/nixos-25.05",
    },
  ],
  async run(invocation) {
    const { changes } = await relockSubject(invocation, { mustWrite: true });
    invocation.output.result({ changes: changesToJson(changes) });
  },
});
