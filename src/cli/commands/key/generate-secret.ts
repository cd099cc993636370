import { generateKeyPair } from "../../../formats/signature.ts";
import { FirnError } from "../../../system/errors.ts";
import { defineCommand } from "../../command.ts";

export default defineCommand({
  summary: "Print a new secret key for signing store paths",
  description:
    "Whoever can read the key can put any program into the stores that trust it, so keep it private.",
  flags: { "key-name": { value: "name", description: "The key's name, usually a host and a number" } },
  json: "An object with secretKey and publicKey.",
  examples: [
    {
      description: "Make a key for a cache",
      command: "firn key generate-secret --key-name cache.example.org-1 > secret.key",
    },
  ],
  run({ flags, output }) {
    if (flags["key-name"] === undefined) {
      throw new FirnError("usage", "the flag '--key-name' is required", {
        hint: "add --key-name cache.example.org-1",
      });
    }
    const pair = generateKeyPair(flags["key-name"]);
    if (output.wantsJson || output.isTerminal) output.result(pair, () => [pair.secretKey]);
    else output.raw(pair.secretKey);
  },
});
