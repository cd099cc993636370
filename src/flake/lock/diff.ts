// What moved between two lock files.
import { isForge } from "../../fetch/input.ts";
import type { JsonObject } from "../../system/text/json.ts";
import { printInputPath } from "./input-path.ts";
import { allInputs, type Edge, isFollows, type LockNode } from "./lock-file.ts";
import {
  printFlakeReference,
  referenceKey,
  referenceToAttributes,
  showFlakeReference,
} from "../reference.ts";

/** An input that was added, removed or moved. */
export interface LockChange {
  readonly input: string;
  readonly before?: Edge;
  readonly after?: Edge;
}

const secondsPerDay = 24 * 60 * 60;

export function diffLocks(before: LockNode, after: LockNode): LockChange[] {
  const [old, now] = [before, after].map(
    (root) => new Map(allInputs(root).map(({ path, edge }) => [printInputPath(path), edge])),
  ) as [Map<string, Edge>, Map<string, Edge>];
  const identity = (edge?: Edge): string | undefined =>
    edge && (isFollows(edge) ? printInputPath(edge.follows) : referenceKey(edge.locked));
  return [...new Set([...old.keys(), ...now.keys()])]
    .sort()
    .map((input) => ({ input, before: old.get(input), after: now.get(input) }))
    .filter((change) => identity(change.before) !== identity(change.after));
}

/** The changes as people, and Nix's commit messages, have them. */
export function describeChanges(changes: readonly LockChange[]): string[] {
  return changes.flatMap(({ input, before, after }) => {
    if (!after) return [`• Removed input '${input}'`];
    if (!before) return [`• Added input '${input}':`, `    ${describe(after)}`];
    return [
      `• Updated input '${input}':`,
      `    ${describe(before)}`,
      `  → ${describe(after)}${distance(before, after)}`,
    ];
  });
}

export function changesToJson(changes: readonly LockChange[]): JsonObject[] {
  const toJson = (edge?: Edge): JsonObject | null => {
    if (!edge) return null;
    if (isFollows(edge)) return { follows: edge.follows };
    return { url: printFlakeReference(edge.locked), locked: referenceToAttributes(edge.locked) };
  };
  return changes.map(({ input, before, after }) => ({ input, before: toJson(before), after: toJson(after) }));
}

/** `YYYY-MM-DD HH:MM:SS` in UTC. */
export function printTime(seconds: number): string {
  const date = new Date(seconds * 1000);
  return Number.isNaN(date.getTime()) ? String(seconds) : date.toISOString().slice(0, 19).replace("T", " ");
}

function describe(edge: Edge): string {
  if (isFollows(edge)) return `follows '${printInputPath(edge.follows)}'`;
  const { input, dir } = edge.locked;
  // A forge's commit says all that its hash would.
  const url = showFlakeReference({ input: isForge(input) ? { ...input, narHash: undefined } : input, dir });
  return `'${url}'${input.lastModified === undefined ? "" : ` (${printTime(input.lastModified).slice(0, 10)})`}`;
}

function distance(before: Edge, after: Edge): string {
  const [from, to] = [before, after].map((edge) =>
    isFollows(edge) ? undefined : edge.locked.input.lastModified,
  );
  const days = from && to ? Math.trunc((to - from) / secondsPerDay) : 0;
  if (days === 0) return "";
  return `, ${Math.abs(days)} day${Math.abs(days) === 1 ? "" : "s"} ${days > 0 ? "newer" : "older"}`;
}
