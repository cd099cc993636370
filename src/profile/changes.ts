// What differs between two manifests.
import { sortedJson } from "../system/text/json.ts";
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

function notesOn(old: Element, now: Element): string[] {
  const sameVersion = old.version === now.version;
  const notes = [
    sameVersion && !samePaths(old, now) && "rebuilt",
    old.pinned !== now.pinned && (now.pinned ? "pinned" : "unpinned"),
    old.active !== now.active && (now.active ? "activated" : "deactivated"),
    old.priority !== now.priority && `priority ${now.priority}`,
  ].filter((note) => note !== false);
  return notes.length === 0 && sameVersion ? ["other source"] : notes;
}
