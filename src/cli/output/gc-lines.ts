// What a collection of garbage reports.
import type { Collected, Store } from "../../store/store.ts";
import type { JsonObject } from "../../system/text/json.ts";
import { countOf, formatSize } from "../../system/text/sizes.ts";

export const collectedJson = "An object with paths, those deleted; bytesFreed; and dryRun.";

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
