import { parseSecretKey, publicKeyOf } from "../../../formats/signature.ts";
import { decodeText } from "../../../system/files/text-file.ts";
import { defineCommand } from "../../command.ts";
import { readStandardInput } from "../../standard-input.ts";

export default defineCommand({
  summary: "Print the public key of the secret key on standard input",
  description: "The public key is what goes into the setting trusted-public-keys.",
  json: "An object with publicKey.",
  examples: [
    { description: "Get the key to hand out", command: "firn key convert-secret-to-public < secret.key" },
  ],
  run({ output }) {
    const publicKey = publicKeyOf(
      parseSecretKey(decodeText(readStandardInput()), "the key on standard input"),
    );
    if (output.wantsJson || output.isTerminal) output.result({ publicKey }, () => [publicKey]);
    else output.raw(publicKey);
  },
});
