import { hasCode } from "../../system/errors.ts";
import { compareManifests, type PackageChange } from "../manifest/compare.ts";
import { currentNumber, type Generation, generationLink, listGenerations } from "./generations.ts";
import type { Manifest } from "../manifest/manifest.ts";
import { type Profile, readLink } from "../profile.ts";
import { readManifest, type StoreOpener } from "../manifest/read.ts";
import type { CloneSource } from "./records.ts";

export type HistoryEntry = {
  /** Another profile's path in the last entry of a clone. */
  readonly profile: string;
  readonly generation: number;
  /** In ISO 8601. */
  readonly date: string;
  readonly command: string | null;
  readonly parent: number | null;
  readonly current: boolean;
  /** Since the parent. Null if either manifest is damaged. */
  readonly changes: readonly PackageChange[] | null;
  /** Marks the generation that the profile was cloned from. */
  readonly cloneSource: boolean;
  /** Only a clone's source can be. */
  readonly deleted: boolean;
};

/** Newest first. A clone's history ends with the one generation that it was cloned from. */
export async function readHistory(profile: Profile, openStore: StoreOpener): Promise<HistoryEntry[]> {
  const all = listGenerations(profile);
  const current = currentNumber(profile) ?? Infinity;
  const clonePoint = all.findLast(({ number, clonedFrom }) => clonedFrom && number <= current);
  const manifests = new Map<number | undefined, Manifest | undefined>([[undefined, new Map()]]);
  for (const { number } of all) manifests.set(number, await readIfSound(profile, openStore, number));
  const changesBetween = (from: number | undefined, to: number): PackageChange[] | null => {
    const [before, after] = [manifests.get(from), manifests.get(to)];
    return before && after ? compareManifests(before, after) : null;
  };

  const entries = all
    .filter(({ number }) => number >= (clonePoint?.number ?? 0))
    .map((generation) => {
      const { number, parent } = generation;
      return ownEntry(profile, generation, generation === clonePoint ? [] : changesBetween(parent, number));
    })
    .reverse();
  // The clone point has the source's own tree, so the source need not exist.
  if (clonePoint?.clonedFrom)
    entries.push(sourceEntry(clonePoint.clonedFrom, changesBetween(undefined, clonePoint.number)));
  return entries;
}

async function readIfSound(
  profile: Profile,
  openStore: StoreOpener,
  number: number,
): Promise<Manifest | undefined> {
  try {
    return await readManifest(profile, openStore, number);
  } catch (error) {
    if (hasCode(error, "invalid-profile")) return undefined;
    throw error;
  }
}

function ownEntry(profile: Profile, generation: Generation, changes: HistoryEntry["changes"]): HistoryEntry {
  const { number, time, command = null, parent = null, current } = generation;
  const date = new Date(time).toISOString();
  return {
    profile,
    generation: number,
    date,
    command,
    parent,
    current,
    changes,
    cloneSource: false,
    deleted: false,
  };
}

function sourceEntry(source: CloneSource, changes: HistoryEntry["changes"]): HistoryEntry {
  const { profile, generation, target, time, command = null } = source;
  const deleted =
    readLink(profile) === undefined || readLink(generationLink(profile as Profile, generation)) !== target;
  const date = new Date(time).toISOString();
  return {
    profile,
    generation,
    date,
    command,
    parent: null,
    current: false,
    changes,
    cloneSource: true,
    deleted,
  };
}
