import { foldDigest, type Hash, parseHash } from "../../formats/hash.ts";
import { defineCommand } from "../command.ts";
import {
  algorithmChoices,
  chosenFormat,
  formatSwitches,
  hashArguments,
  printHashes,
} from "../options/hashes.ts";

export default defineCommand({
  summary: "Compute or convert hashes, as Nix's nix-hash does",
  description: "By default it prints the MD5 hash of each path's NAR archive, in base 16.",
  args: {
    paths: {
      many: true,
      optional: true,
      complete: "file",
      description: "The paths to hash, or the hashes to convert",
    },
  },
  flags: {
    type: { value: "algorithm", choices: algorithmChoices, description: "The algorithm" },
    flat: { description: "Hash a file's bytes, not its archive" },
    truncate: { description: "Fold long hashes to 160 bits" },
    ...formatSwitches,
    "to-base16": { description: "Convert hashes to base 16" },
    "to-base32": { description: "Convert hashes to Nix's base 32" },
    "to-base64": { description: "Convert hashes to base 64" },
    "to-sri": { description: "Convert hashes to SRI" },
  },
  examples: [
    { description: "Hash a download", command: "firn nix-hash --type sha256 --flat --base32 hello.tar.gz" },
  ],
  async run(invocation) {
    const { args, flags, given } = invocation;
    const format = chosenFormat(given, "base16");
    if (given.some(({ name }) => name.startsWith("to-"))) {
      return printHashes(
        args.paths.map((text) => parseHash(text, flags.type)),
        format,
        invocation,
      );
    }
    const hashes = await hashArguments(
      args.paths,
      flags.flat ? "flat" : "nar",
      flags.type ?? "md5",
      invocation,
    );
    printHashes(flags.truncate ? hashes.map(truncate) : hashes, format, invocation);
  },
});

function truncate({ algorithm, hex }: Hash): Hash {
  return { algorithm, hex: Buffer.from(foldDigest(hex)).toString("hex") };
}
