// What the commands that print hashes have in common.
import { resolve } from "node:path";
import {
  type Hash,
  type HashAlgorithm,
  type HashFormat,
  hashFormats,
  hashSizes,
  hashStream,
  parseHashFormat,
  printDigest,
} from "../../formats/hash.ts";
import { writeNar } from "../../formats/nar/write.ts";
import { archivedTree } from "../../store/files/case-hack.ts";
import { textToBytes } from "../../system/text/bytes.ts";
import { defineFlags } from "../command.ts";
import type { GivenFlag, Invocation } from "../dispatch/invocation.ts";

export const algorithmChoices = Object.keys(hashSizes) as HashAlgorithm[];
export const formatChoices = [...hashFormats, "base32"] as const;

export const formatSwitches = defineFlags({
  sri: { description: "Print hashes as ALGORITHM-BASE64" },
  base64: { description: "Print hashes in base 64" },
  base32: { description: "Print hashes in Nix's base 32" },
  base16: { description: "Print hashes in base 16" },
});

export const hashesJson = "An array with the hash of each argument.";

/** The format that the last flag to name one asks for: `--base32`, `--to-base32` or `--format base32`. */
export function chosenFormat(given: readonly GivenFlag[], fallback: HashFormat): HashFormat {
  const names = given.map(({ name, values }) => (name === "format" ? values[0] : name.replace(/^to-/, "")));
  const last = names.findLast((name) => formatChoices.some((format) => format === name));
  return last === undefined ? fallback : parseHashFormat(last);
}

/** Hashes the archive of each path, or with `flat` the bytes of each file or pipe. */
export async function hashArguments(
  paths: readonly string[],
  method: "nar" | "flat",
  algorithm: HashAlgorithm,
  { context }: Invocation,
): Promise<Hash[]> {
  const hashes: Hash[] = [];
  const tree = archivedTree(context.settings);
  for (const path of paths.map((text) => textToBytes(resolve(context.cwd, text)))) {
    hashes.push(
      (
        await hashStream(
          algorithm,
          method === "flat" ? tree.read(path, { lend: true }) : writeNar(tree, path, { lend: true }),
        )
      ).hash,
    );
  }
  return hashes;
}

export function printHashes(hashes: readonly Hash[], format: HashFormat, { output }: Invocation): void {
  const texts = hashes.map((hash) => printDigest(hash, format));
  output.result(texts, () => texts);
}
