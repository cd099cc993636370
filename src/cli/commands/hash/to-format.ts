import { type HashFormat, parseHash } from "../../../formats/hash.ts";
import { type Command, defineCommand } from "../../command.ts";
import { algorithmChoices, hashesJson, printHashes } from "../../options/hashes.ts";

/** One of the older spellings of `hash convert --to FORMAT`. */
export function conversionCommand(name: string, format: HashFormat): Command {
  return defineCommand({
    summary: `Convert hashes to ${format}, as 'hash convert --to ${format}' does`,
    args: { hashes: { many: true, description: "Hashes in any format" } },
    flags: {
      type: {
        value: "algorithm",
        choices: algorithmChoices,
        description: "The algorithm of hashes that do not name theirs",
      },
    },
    json: hashesJson,
    examples: [
      { description: "Convert a hash", command: `firn hash ${name} sha1-gA1Zz808BekAy04hS+SPa4hqCN8=` },
    ],
    run(invocation) {
      const { args, flags } = invocation;
      printHashes(
        args.hashes.map((text) => parseHash(text, flags.type)),
        format,
        invocation,
      );
    },
  });
}
