import { defineCommand } from "../../command.ts";
import { printBinary } from "../../options/archives.ts";
import { singlePathFlags, singleStorePath } from "../../options/store-paths.ts";

export default defineCommand({
  summary: "Write the NAR archive of a store path to standard output",
  args: { installable: { complete: "installable", description: "A store path, or a package to build" } },
  flags: singlePathFlags,
  examples: [
    { description: "Archive a build's result", command: "firn store dump-path ./result > result.nar" },
  ],
  async run(invocation) {
    const store = await invocation.resources.store();
    await printBinary(
      store.readNar(await singleStorePath(invocation.args.installable, invocation)),
      invocation,
    );
  },
});
