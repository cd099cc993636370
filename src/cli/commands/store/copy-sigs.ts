import { copySignatures } from "../../../store/trust/signing.ts";
import { FirnError } from "../../../system/errors.ts";
import { countOf } from "../../../system/text/sizes.ts";
import { defineCommand } from "../../command.ts";
import { installablesArgument } from "../../options/installables.ts";
import { selectStorePaths, storePathFlags } from "../../options/store-paths.ts";

export default defineCommand({
  summary: "Copy the signatures of store paths from other stores",
  description: "A signature is taken only where the other store has the very same contents and references.",
  args: { installables: installablesArgument },
  flags: {
    ...storePathFlags,
    substituter: {
      short: "s",
      value: "uri",
      repeatable: true,
      description: "A store to take signatures from",
    },
  },
  json: "An object with added, the number of new signatures.",
  examples: [
    {
      description: "Take a cache's signatures for a closure",
      command: "firn store copy-sigs -s https://cache.example.org -r ./result",
    },
  ],
  async run(invocation) {
    const { flags, context, output, resources } = invocation;
    if (flags.substituter.length === 0) {
      throw new FirnError("usage", "no store to take signatures from", {
        hint: "name one with --substituter",
      });
    }
    const sources = await Promise.all(flags.substituter.map((uri) => resources.store(uri)));
    const paths = await selectStorePaths(invocation);
    const added = await copySignatures(await resources.store(), paths, sources);
    context.events.notice(`imported ${countOf(added, "signature")}`);
    output.result({ added });
  },
});
