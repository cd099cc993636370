import { readStoreFile } from "../../../store/files/browse.ts";
import { requireInStore } from "../../../store/files/follow-links.ts";
import { defineCommand } from "../../command.ts";

export default defineCommand({
  summary: "Print a file of a store path",
  args: { path: { complete: "file", description: "A file in the store, or below a link to it" } },
  examples: [
    { description: "Read a script that was just built", command: "firn store cat ./result/bin/hello" },
  ],
  async run({ args, context, resources, output }) {
    const store = await resources.store();
    await output.pipe(await readStoreFile(store, requireInStore(args.path, store, context.cwd)));
  },
});
