import { resolve } from "node:path";
import { pathsOf } from "../../formats/derived-path.ts";
import { copyClosure, copyPaths, copyRealisations } from "../../store/copy.ts";
import { defineCommand } from "../command.ts";
import { copiedJson, showCopied } from "../output/copied-lines.ts";
import { copyEndFlags, openEnds } from "../options/from-and-to.ts";
import { installablesArgument } from "../options/installables.ts";
import { pointProfile } from "../options/set-profile.ts";
import { evalStoreUri, selectBuiltPaths, storePathFlags } from "../options/store-paths.ts";

export default defineCommand({
  summary: "Copy closures from one store to another",
  description:
    "Either side may be a folder, a binary cache or another machine, and the one that is left out is your own store. Only what the destination lacks is sent, and a path becomes valid there only after all that it refers to.",
  args: { installables: installablesArgument },
  flags: {
    ...copyEndFlags,
    "no-check-sigs": { description: "Accept paths without a trusted signature" },
    "no-recursive": { description: "Copy just these paths, not their closure" },
    "substitute-on-destination": {
      short: "s",
      description: "Let the other machine download what its caches have",
    },
    "dry-run": { description: "Only list what would be copied" },
    "out-link": {
      short: "o",
      value: "path",
      complete: "file",
      description: "Link to the copies under this name",
    },
    profile: {
      value: "path",
      complete: "file",
      description: "Make the copy a new generation of this profile",
    },
    ...storePathFlags,
    recursive: { ...storePathFlags.recursive, hidden: true },
  },
  json: copiedJson,
  examples: [
    {
      description: "Sign a closure and put it in a cache",
      command: "firn copy --to 'file:///srv/cache?secret-key=secret.key&compression=zstd' ./result",
    },
    { description: "Deploy to another machine", command: "firn copy --to ssh://server .#app" },
  ],
  async run(invocation) {
    const { flags, context, output } = invocation;
    const { atSource, from, to } = await openEnds(invocation);
    const dryRun = flags["dry-run"];
    const built = await selectBuiltPaths(atSource, { build: !dryRun });

    const { outputIdsOf, realisationsOf } = await import("../../build/build-trace.ts");
    const outputs = built.flatMap(outputIdsOf);
    const derivations =
      outputs.length > 0 ? await atSource.resources.store(await evalStoreUri(atSource)) : from;
    const realisations = await realisationsOf(from, outputs, derivations);
    const checkSignatures = !flags["no-check-sigs"];
    const options = {
      checkSignatures,
      dryRun,
      repair: flags.repair,
      substitute: flags["substitute-on-destination"],
    };
    const copied = await (flags["no-recursive"] ? copyPaths : copyClosure)(
      from,
      to,
      built.flatMap(pathsOf),
      context,
      options,
    );
    if (!dryRun) {
      await copyRealisations(to, realisations, context, options);
      if (flags["out-link"] !== undefined) {
        const { linkResults } = await import("../../packages/result-links.ts");
        await linkResults(
          built.map((built) => ({ built })),
          resolve(context.cwd, flags["out-link"]),
          to,
        );
      }
      if (flags.profile !== undefined)
        await pointProfile(flags.profile, built.flatMap(pathsOf), to, invocation);
    }
    showCopied(copied, from.directory, dryRun, output);
  },
});
