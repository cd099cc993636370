import { FirnError } from "../../../system/errors.ts";
import { defineCommand } from "../../command.ts";
import { printBinary } from "../../options/nar.ts";
import { selectStorePaths, storePathFlags } from "../../options/store-paths.ts";

export default defineCommand({
  summary: "Write the NAR archive of a store path to standard output",
  args: {
    installable: {
      optional: true,
      complete: "installable",
      description: "A store path, or a package to build",
    },
  },
  flags: storePathFlags,
  examples: [
    { description: "Archive a build's result", command: "firn store dump-path ./result > result.nar" },
  ],
  async run(invocation) {
    const store = await invocation.resources.store();
    const { installable } = invocation.args;
    const paths = await selectStorePaths({
      ...invocation,
      args: { installables: installable === undefined ? [] : [installable] },
    });
    if (paths.length !== 1) {
      throw new FirnError(
        "invalid-installable",
        `an archive holds one store path, and this stands for ${paths.length}`,
        {
          hint: "name one path, or one output as in 'PACKAGE^out'",
        },
      );
    }
    await printBinary(store.readNar(paths[0]!), invocation);
  },
});
