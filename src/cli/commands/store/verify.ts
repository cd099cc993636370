import type { StorePath } from "../../../formats/store-path.ts";
import { verifyPaths } from "../../../store/trust/verify.ts";
import { FirnError } from "../../../system/errors.ts";
import { countOf } from "../../../system/text/sizes.ts";
import { defineCommand } from "../../command.ts";
import { installablesArgument } from "../../options/installables.ts";
import { selectStorePaths, storePathFlags } from "../../options/store-paths.ts";

export default defineCommand({
  summary: "Check that store paths are unchanged and trusted",
  description:
    "A path is trusted if it was built here, is content-addressed, or is signed by a key in trusted-public-keys. The exit status is the sum of 1 if a path was modified, 2 if one is untrusted, and 4 if one could not be checked.",
  args: { installables: installablesArgument },
  flags: {
    "no-contents": { description: "Do not check the contents" },
    "no-trust": { description: "Do not check the signatures" },
    "sigs-needed": {
      short: "n",
      value: "count",
      description: "Require signatures by this many trusted keys",
    },
    substituter: {
      short: "s",
      value: "uri",
      repeatable: true,
      description: "Also count the signatures that this store has",
    },
    ...storePathFlags,
  },
  json: "An object with checked, a count, and the arrays of paths corrupted, untrusted and failed.",
  examples: [{ description: "Check the whole store", command: "firn store verify --all" }],
  async run(invocation) {
    const { flags, context, resources, output } = invocation;
    const needed = flags["sigs-needed"] ?? "0";
    if (!/^\d+$/.test(needed))
      throw new FirnError("usage", `--sigs-needed takes a whole number, not '${needed}'`);
    const store = await resources.store();
    const paths = await selectStorePaths(invocation);
    const { corrupted, untrusted, failed } = await verifyPaths(store, paths, context, {
      contents: !flags["no-contents"],
      trust: !flags["no-trust"],
      signaturesNeeded: Number(needed),
      signatureSources: await Promise.all(flags.substituter.map((uri) => resources.store(uri))),
    });

    const print = (some: readonly StorePath[]): string[] => some.map((path) => store.directory.print(path));
    output.result({
      checked: paths.length,
      corrupted: print(corrupted),
      untrusted: print(untrusted),
      failed: print(failed),
    });
    const status = (corrupted.length && 1) + (untrusted.length && 2) + (failed.length && 4);
    if (status === 0)
      context.events.notice(`checked ${countOf(paths.length, "path")}, and found nothing wrong`);
    return status;
  },
});
