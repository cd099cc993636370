import { defineCommand } from "../../command.ts";
import {
  algorithmChoices,
  chosenFormat,
  formatChoices,
  formatSwitches,
  hashArguments,
  hashesJson,
  printHashes,
} from "../../options/hashes.ts";

export default defineCommand({
  summary: "Print the hash of a file's or a folder's NAR archive",
  description:
    "This is the hash that a recursive fixed output declares, and that the store records of each path.",
  args: { paths: { many: true, complete: "file", description: "The files or folders to hash" } },
  flags: {
    algo: {
      value: "algorithm",
      aliases: ["type"],
      choices: algorithmChoices,
      description: "The algorithm; sha256 by default",
    },
    mode: {
      value: "mode",
      choices: ["nar", "flat"],
      description: "Hash the archive, or with 'flat' a file's bytes",
    },
    format: { value: "format", choices: formatChoices, description: "How to print hashes; sri by default" },
    ...formatSwitches,
  },
  json: hashesJson,
  examples: [{ description: "Hash a folder", command: "firn hash path ./src" }],
  async run(invocation) {
    const { args, flags, given } = invocation;
    const hashes = await hashArguments(args.paths, flags.mode ?? "nar", flags.algo ?? "sha256", invocation);
    printHashes(hashes, chosenFormat(given, "sri"), invocation);
  },
});
