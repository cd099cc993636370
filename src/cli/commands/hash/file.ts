import { defineCommand } from "../../command.ts";
import {
  algorithmChoices,
  chosenFormat,
  formatSwitches,
  hashArguments,
  hashesJson,
  printHashes,
} from "../../options/hashes.ts";

export default defineCommand({
  summary: "Print the hash of a file's bytes",
  args: { files: { many: true, complete: "file", description: "The files to hash" } },
  flags: {
    type: {
      value: "algorithm",
      aliases: ["algo"],
      choices: algorithmChoices,
      description: "The algorithm; sha256 by default",
    },
    ...formatSwitches,
  },
  json: hashesJson,
  examples: [
    { description: "Get the hash that fetchurl wants", command: "firn hash file hello-2.12.tar.gz" },
  ],
  async run(invocation) {
    const { args, flags, given } = invocation;
    const hashes = await hashArguments(args.files, "flat", flags.type ?? "sha256", invocation);
    printHashes(hashes, chosenFormat(given, "sri"), invocation);
  },
});
