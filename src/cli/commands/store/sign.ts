import { readSecretKey } from "../../../store/trust/read-secret-keys.ts";
import { signPaths } from "../../../store/trust/signing.ts";
import { FirnError } from "../../../system/errors.ts";
import { countOf } from "../../../system/text/sizes.ts";
import { defineCommand } from "../../command.ts";
import { installablesArgument } from "../../options/installables.ts";
import { selectStorePaths, storePathFlags } from "../../options/store-paths.ts";

export default defineCommand({
  summary: "Sign store paths with a secret key",
  args: { installables: installablesArgument },
  flags: {
    ...storePathFlags,
    "key-file": { short: "k", value: "file", complete: "file", description: "The file with the secret key" },
  },
  json: "An object with added, the number of new signatures.",
  examples: [
    { description: "Sign a closure", command: "firn store sign --key-file secret.key --recursive ./result" },
  ],
  async run(invocation) {
    const { flags, context, output, resources } = invocation;
    if (flags["key-file"] === undefined) {
      throw new FirnError("usage", "the flag '--key-file' is required", {
        hint: "'firn key generate-secret' makes a key",
      });
    }
    const key = readSecretKey(flags["key-file"], context);
    const added = await signPaths(await resources.store(), await selectStorePaths(invocation), key);
    context.events.notice(`added ${countOf(added, "signature")}`);
    output.result({ added });
  },
});
