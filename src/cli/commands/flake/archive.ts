import { archiveFlake } from "../../../flake/inputs-in-store.ts";
import { copyPaths } from "../../../store/copy.ts";
import { defineCommand } from "../../command.ts";
import { lockSubject, subjectArgs, subjectFlags } from "../../options/flake-argument.ts";

export default defineCommand({
  summary: "Copy a flake and all its inputs to a store",
  args: subjectArgs,
  flags: {
    to: { value: "uri", complete: "directory", description: "Copy them on to this store" },
    "dry-run": { description: "Only find out the store paths" },
    "no-check-sigs": { description: "Do not ask the other store to check signatures" },
    ...subjectFlags,
  },
  json: "An object with the flake's path and its inputs, each of the same shape.",
  examples: [
    { description: "Fetch everything before going offline", command: "firn flake archive" },
    { description: "Put it in a binary cache", command: "firn flake archive --to file:///srv/cache" },
  ],
  async run(invocation) {
    const { flags, context, output, resources } = invocation;
    const { flake, store } = await lockSubject(invocation);
    const { paths, tree } = await archiveFlake(flake, flags["dry-run"], store, context);
    if (flags.to !== undefined && !flags["dry-run"]) {
      await copyPaths(store, await resources.store(flags.to), paths, context, {
        checkSignatures: !flags["no-check-sigs"],
      });
    }
    output.result(tree);
  },
});
