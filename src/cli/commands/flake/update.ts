import { changesToJson } from "../../../flake/lock/diff.ts";
import { FirnError } from "../../../system/errors.ts";
import { shellWord } from "../../../system/text/shell-quoting.ts";
import { defineCommand } from "../../command.ts";
import { inputPath } from "../../options/flake.ts";
import { relockSubject, subjectFlags } from "../../options/flake-argument.ts";

export default defineCommand({
  summary: "Move a flake's inputs to their newest versions",
  description:
    "It says what moved, with the dates of both versions. With --no-write-lock-file it only says what would.",
  args: {
    inputs: {
      optional: true,
      many: true,
      complete: "flake-input",
      description: "The inputs to update; by default all",
    },
  },
  flags: {
    flake: { value: "flake", complete: "flake", description: "The flake to update; by default this folder" },
    ...subjectFlags,
  },
  json: "An object with changes: a list of input, before and after, each with url and locked, or follows.",
  examples: [
    { description: "Update every input", command: "firn flake update" },
    {
      description: "Update one, and commit the result",
      command: "firn flake update nixpkgs --commit-lock-file",
    },
  ],
  async run(invocation) {
    const { args, flags, context, output } = invocation;
    const reference = args.inputs.find((input) => /^[./]|:/.test(input));
    if (reference) {
      throw new FirnError("usage", `'${reference}' is not the name of an input`, {
        hint: `to update that flake, write --flake ${shellWord(reference)}`,
      });
    }
    const update = [...args.inputs, ...flags["update-input"]].map((input) =>
      inputPath(input, "'flake update'"),
    );
    const { changes } = await relockSubject(
      { ...invocation, args: flags },
      { update, recreate: update.length === 0 },
    );
    if (changes.length === 0) context.events.notice("nothing moved");
    output.result({ changes: changesToJson(changes) });
  },
});
