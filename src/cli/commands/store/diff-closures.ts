import { diffClosures } from "../../../store/closure/closure-diff.ts";
import { closureChangeLine } from "../../output/closure-lines.ts";
import { defineCommand } from "../../command.ts";
import { singlePathFlags, singleStorePath } from "../../options/store-paths.ts";

export default defineCommand({
  summary: "Show which packages and versions differ between two closures",
  description:
    "∅ stands for no version at all, and ε for a path without one. Changes of size below 8 KiB are left out.",
  args: {
    before: { complete: "installable", description: "The old package or path" },
    after: { complete: "installable", description: "The new package or path" },
  },
  flags: singlePathFlags,
  json: "An object with sizeBefore, sizeAfter and changes: a list of name, removed, added and sizeChange.",
  examples: [
    {
      description: "Compare the last result with a new build",
      command: "firn store diff-closures ./result .",
    },
  ],
  async run(invocation) {
    const { args, output, resources } = invocation;
    const before = await singleStorePath(args.before, invocation, { build: true });
    const after = await singleStorePath(args.after, invocation, { build: true });
    const diff = await diffClosures(await resources.store(), [before], [after]);
    output.result(diff, () => diff.changes.map((change) => closureChangeLine(change, output.style)));
  },
});
