import { listStoreFile } from "../../../store/files/browse.ts";
import { requireInStore } from "../../../store/files/follow-links.ts";
import { defineCommand } from "../../command.ts";
import { listingFlags, listingJson, printListing } from "../../options/ls.ts";

export default defineCommand({
  summary: "List the files of a store path",
  description: "With --store it looks into a binary cache, and adds nothing to your own store.",
  args: { path: { complete: "file", description: "A store path, a folder in one, or a link to either" } },
  flags: listingFlags,
  json: listingJson,
  examples: [
    { description: "See all that a build made", command: "firn store ls --recursive --long ./result" },
  ],
  async run(invocation) {
    const { args, flags, context, resources } = invocation;
    const store = await resources.store();
    const file = requireInStore(args.path, store, context.cwd);
    printListing(
      await listStoreFile(store, file, flags.recursive ? Infinity : 1),
      file.path + file.rest,
      invocation,
    );
  },
});
