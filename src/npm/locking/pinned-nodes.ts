// The Nodes and the npm that firnpkgs pins.
import { readdirSync, readFileSync } from "node:fs";
import semver from "semver";
import { bundledPath } from "../../system/installation.ts";
import type { JsonObject } from "../../system/text/json.ts";
import { newestVersionIn } from "./engines.ts";
import { type LockedTree, parseLockedTree } from "../tree/locked-tree.ts";

/** Newest first. */
export function pinnedNodes(): LockedTree[] {
  return readdirSync(bundledPath("pkgs/tools"))
    .filter((file) => /^node(_\d+)?\.lock\.json$/.test(file))
    .map((file) => parseLockedTree(readPins(file).packages, "Node"))
    .sort((a, b) => semver.rcompare(newestVersionIn(a), newestVersionIn(b)));
}

export function pinnedNpm(): { engines: string; packages: LockedTree } {
  const { engines = "*", packages } = readPins("npm.lock.json");
  return { engines: String(engines), packages: parseLockedTree(packages, "npm") };
}

function readPins(file: string): JsonObject {
  return JSON.parse(readFileSync(bundledPath("pkgs/tools", file), "utf8")) as JsonObject;
}
