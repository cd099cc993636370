// What the commands that collect garbage have in common.
import type { Collected, Store } from "../../store/store.ts";
import { FirnError } from "../../system/errors.ts";
import type { JsonObject } from "../../system/text/json.ts";
import { countOf, formatSize, parseSize } from "../../system/text/sizes.ts";

export const collectedJson = "An object with paths, those deleted; bytesFreed; and dryRun.";

/** The value of a flag such as `--max`. */
export function sizeFlag(flag: string, text: string | undefined): number | undefined {
  const size = text === undefined ? undefined : parseSize(text);
  if (text === undefined || size !== undefined) return size;
  throw new FirnError("usage", `'${text}' is not a size for ${flag}`, {
    hint: "write it as in '4096', '500M' or '10G'",
  });
}

export function collectedToJson(
  { paths, bytesFreed }: Collected,
  { directory }: Store,
  dryRun: boolean,
): JsonObject {
  return { paths: paths.map((path) => directory.print(path)).sort(), bytesFreed, dryRun };
}

export function collectedSummary({ paths, bytesFreed }: Collected, dryRun = false): string {
  const would = dryRun ? "would be " : "";
  return `${countOf(paths.length, "store path")} ${would}deleted, ${formatSize(bytesFreed)} ${would}freed`;
}
