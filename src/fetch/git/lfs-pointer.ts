// What the two ways to a Git LFS server have in common.
import { FirnError } from "../../system/errors.ts";
import type { ByteStream } from "../../system/text/bytes.ts";

export interface Pointer {
  /** A path that has it, for messages. */
  readonly file: string;
  readonly oid: string;
  readonly size: number;
}

export interface LargeFile {
  readonly pointer: Pointer;
  readonly body: ByteStream;
}

/** How many files git-lfs asks for at once, which is also GitHub's limit. */
export const batchSize = 100;

export function missingFile({ file }: Pointer, reason = "the server does not have it"): FirnError {
  return new FirnError("fetch-failed", `cannot fetch the Git LFS file '${file}': ${reason}`, {
    hint: "check that it was pushed, with 'git lfs push --all'",
  });
}
