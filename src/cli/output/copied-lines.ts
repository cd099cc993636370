import type { PathInfo } from "../../formats/path-info.ts";
import type { StoreDirectory } from "../../formats/store-directory.ts";
import type { Output } from "./output.ts";

export const copiedJson = "An object with paths, those that the destination lacked, and their total narSize.";

/** The result of a copy. People have seen each path go by, except in a dry run. */
export function showCopied(
  copied: readonly PathInfo[],
  directory: StoreDirectory,
  dryRun: boolean,
  output: Output,
): void {
  const paths = copied.map(({ path }) => directory.print(path));
  const narSize = copied.reduce((sum, info) => sum + info.narSize, 0);
  output.result({ paths, narSize }, () => (dryRun ? paths : []));
}
