import { listInNar } from "../../../store/files/browse.ts";
import { defineCommand } from "../../command.ts";
import { narArgument, openNar, pathInNar } from "../../options/nar.ts";
import { listingFlags, listingJson, printListing } from "../../options/ls.ts";

export default defineCommand({
  summary: "List the files in a NAR archive",
  args: {
    nar: narArgument,
    path: { optional: true, description: "A path in the archive; by default, its root" },
  },
  flags: listingFlags,
  json: `${listingJson} A regular file also has its narOffset.`,
  examples: [{ description: "List a whole archive", command: "firn nar ls --recursive --long src.nar /" }],
  async run(invocation) {
    const path = pathInNar(invocation.args.path ?? "");
    printListing(await listInNar(await openNar(invocation.args.nar, invocation), path), path, invocation);
  },
});
