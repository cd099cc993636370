import { prefetchFile } from "../../../fetch/prefetch.ts";
import { hashSizes, parseHash, parseHashAlgorithm, printHash } from "../../../formats/hash.ts";
import { showUrl } from "../../../system/http/index.ts";
import { defineCommand } from "../../command.ts";
import { prefetchFlags } from "../../options/prefetch.ts";

export default defineCommand({
  summary: "Download a file into the store, and show its hash",
  description:
    "The path is the one that fetchurl gives for the same name and hash, so a build need not download it again.",
  args: { url: { description: "What to download" } },
  flags: {
    ...prefetchFlags,
    "expected-hash": { value: "hash", description: "Fail unless the contents have this hash" },
    "hash-type": {
      value: "algorithm",
      choices: Object.keys(hashSizes),
      description: "The hash algorithm; sha256 by default",
    },
  },
  json: "An object with storePath and hash.",
  examples: [
    {
      description: "Get the hash of a source tree",
      command: "firn store prefetch-file --unpack --json https://example.org/app-1.0.tar.gz",
    },
  ],
  async run({ args, flags, context, output, resources }) {
    const store = await resources.store();
    const given = flags["expected-hash"];
    const algorithm = flags["hash-type"] === undefined ? undefined : parseHashAlgorithm(flags["hash-type"]);
    const expected =
      given === undefined
        ? undefined
        : parseHash(given, algorithm ?? (/[:-]/.test(given) ? undefined : "sha256"));
    const fetched = await prefetchFile(args.url, store, context, { ...flags, algorithm, expected });
    const result = { storePath: store.directory.print(fetched.path), hash: printHash(fetched.hash) };
    if (output.wantsJson) output.result(result);
    else
      context.events.notice(
        `Downloaded '${showUrl(args.url)}' to '${result.storePath}' (hash '${result.hash}').`,
      );
  },
});
