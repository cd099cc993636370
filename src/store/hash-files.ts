import { type Hash, type HashAlgorithm, hashStream } from "../formats/hash.ts";
import { writeNar } from "../formats/nar/write.ts";
import { textToBytes } from "../system/bytes.ts";
import { diskTree } from "../system/file-tree.ts";

/** Hashes the archive of whatever is at an absolute path, or with `flat` the bytes of a file or a pipe. */
export async function hashPath(
  path: string,
  method: "nar" | "flat",
  algorithm: HashAlgorithm,
): Promise<Hash> {
  const bytes = textToBytes(path);
  return (await hashStream(algorithm, method === "flat" ? diskTree.read(bytes) : writeNar(diskTree, bytes)))
    .hash;
}
