// Which versions of Node a package runs on.
import semver from "semver";
import { isJsonObject, type JsonObject } from "../../system/text/json.ts";
import type { LockedTree } from "../tree/locked-tree.ts";

/** The range in semver's normal form, which firnpkgs can read too. */
export function enginesOf({ engines }: JsonObject): string {
  const range = isJsonObject(engines) ? engines.node : undefined;
  return (typeof range === "string" && semver.validRange(range)) || "*";
}

/** Each platform's Node is published by itself, so some lag. Going by the newest keeps locks the same everywhere. */
export function newestVersionIn(tree: LockedTree): string {
  return semver.rsort(Object.values(tree).map(({ version }) => version))[0]!;
}

export function runsOn(engines: string, node: LockedTree): boolean {
  return semver.satisfies(newestVersionIn(node), engines);
}
