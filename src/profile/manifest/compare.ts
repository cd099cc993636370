// What differs between two manifests.
import { isJsonObject, sortedJson } from "../../system/text/json.ts";
import { type Element, elementToJson, type Manifest } from "./manifest.ts";

export type PackageChange = {
  readonly name: string;
  /** A version, which may be empty; null where the package is absent. */
  readonly before: string | null;
  readonly after: string | null;
  /** What else changed, in a package that stayed. */
  readonly notes: readonly string[];
};

export function compareManifests(before: Manifest, after: Manifest): PackageChange[] {
  return [...new Set([...before.keys(), ...after.keys()])].sort().flatMap((name) => {
    const [old, now] = [before.get(name), after.get(name)];
    if (old && now && sameElement(old, now)) return [];
    return {
      name,
      before: old?.version ?? null,
      after: now?.version ?? null,
      notes: old && now ? notesOn(old, now) : [],
    };
  });
}

function sameElement(a: Element, b: Element): boolean {
  return a === b || sortedJson(elementToJson(a)) === sortedJson(elementToJson(b));
}

export function samePaths(a: Element, b: Element): boolean {
  return a.storePaths.join() === b.storePaths.join();
}

/** The versions of the Node that a tool from npm runs on: one for each platform. */
function nodeVersionsOf({ source }: Element): string[] {
  const lock = source?.kind === "file" ? undefined : source?.lock;
  const node = (isJsonObject(lock?.together) && lock.together.node) || lock?.node;
  return Object.values(isJsonObject(node) ? node : {}).flatMap((each) =>
    isJsonObject(each) ? String(each.version) : [],
  );
}

/** Why the same version of a package has other paths. */
function reasonForOtherPaths(old: Element, now: Element): string {
  const [before, after] = [nodeVersionsOf(old), nodeVersionsOf(now)];
  if (!before[0] || !after[0] || before.join() === after.join()) return "rebuilt";
  const major = parseInt(after[0]);
  return `now on ${major === parseInt(before[0]) ? "another " : ""}Node ${major}`;
}

function notesOn(old: Element, now: Element): string[] {
  const sameVersion = old.version === now.version;
  const notes = [
    sameVersion && !samePaths(old, now) && reasonForOtherPaths(old, now),
    old.pinned !== now.pinned && (now.pinned ? "pinned" : "unpinned"),
    old.active !== now.active && (now.active ? "activated" : "deactivated"),
    old.priority !== now.priority && `priority ${now.priority}`,
  ].filter((note) => note !== false);
  return notes.length === 0 && sameVersion ? ["other source"] : notes;
}
