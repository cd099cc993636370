import { parseHashFormat, parseHashWithFormat } from "../../../formats/hash.ts";
import { FirnError } from "../../../system/errors.ts";
import { defineCommand } from "../../command.ts";
import { algorithmChoices, formatChoices, hashesJson, printHashes } from "../../options/hashes.ts";

export default defineCommand({
  summary: "Convert hashes to another format",
  args: { hashes: { many: true, description: "Hashes in any format" } },
  flags: {
    from: { value: "format", choices: formatChoices, description: "Insist that the hashes have this format" },
    to: { value: "format", choices: formatChoices, description: "The format to print; sri by default" },
    "hash-algo": {
      value: "algorithm",
      choices: algorithmChoices,
      description: "The algorithm of hashes that do not name theirs",
    },
  },
  json: hashesJson,
  examples: [
    {
      description: "Turn a bare hash into SRI",
      command: "firn hash convert --hash-algo sha1 vw46m23bizj4n8afrc0fj19wrp7mj3c0",
    },
  ],
  run(invocation) {
    const { args, flags } = invocation;
    const hashes = args.hashes.map((text) => {
      const { hash, format } = parseHashWithFormat(text, flags["hash-algo"]);
      if (flags.from === undefined || parseHashFormat(flags.from) === format) return hash;
      throw new FirnError(
        "invalid-hash",
        `'${text}' is in the format '${format}', but '--from ${flags.from}' was given`,
      );
    });
    printHashes(hashes, parseHashFormat(flags.to ?? "sri"), invocation);
  },
});
