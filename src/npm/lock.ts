import { folderOf, isPackageName, type LockedTree, parseLockedTree } from "./tree/locked-tree.ts";
import { FirnError } from "../system/errors.ts";
import { isJsonObject, type Json } from "../system/text/json.ts";

/** All that it takes to make an `npm:` package again, on any machine. */
export type NpmLock = {
  readonly package: string;
  readonly mainProgram?: string;
  readonly packages: LockedTree;
  /** The Node that it runs on: one package for each platform. */
  readonly node: LockedTree;
};

/** `source` names the package in errors. */
export function parseNpmLock(json: Json | undefined, source: string): NpmLock {
  if (isJsonObject(json) && typeof json.package === "string" && isPackageName(json.package)) {
    const packages = parseLockedTree(json.packages, source);
    const mainProgram = typeof json.mainProgram === "string" ? json.mainProgram : undefined;
    if (folderOf(json.package) in packages)
      return { package: json.package, mainProgram, packages, node: parseLockedTree(json.node, source) };
  }
  throw new FirnError(
    "invalid-lock-file",
    `the npm lock of ${source} is malformed: it lacks its own package`,
  );
}

export function versionOf(lock: NpmLock): string {
  return lock.packages[folderOf(lock.package)]!.version;
}
