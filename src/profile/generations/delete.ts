// Deleting generations, which is what lets the collector free their packages.
import { lstatSync, rmSync } from "node:fs";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { type Generation, listGenerations, requireGeneration, withProfileLock } from "./generations.ts";
import { type Profile, profileOfLink } from "../profile.ts";
import { readRecordOf, recordFile, writeRecord } from "./records.ts";

/** Which generations go. `olderThan` and `keep` each spare some, also from `old`; `numbers` always go. */
export interface Pruning {
  readonly numbers?: readonly number[];
  /** All but the current one. */
  readonly old?: boolean;
  /** In milliseconds. */
  readonly olderThan?: number;
  /** How many of the newest to spare. */
  readonly keep?: number;
  readonly dryRun?: boolean;
}

export interface Pruned {
  readonly profile: Profile;
  readonly deleted: readonly number[];
  /** The links that held them for the collector. After a dry run they are still there. */
  readonly roots: readonly string[];
}

const hour = 3_600_000;
const units: Readonly<Record<string, number>> = { h: hour, d: 24 * hour, w: 7 * 24 * hour };

/** Reads an age such as `30d`, into milliseconds. */
export function parseAge(text: string): number {
  const [, count, unit = ""] = /^(\d+)([hdw])$/.exec(text) ?? [];
  const length = units[unit];
  if (length !== undefined) return Number(count) * length;
  throw new FirnError("usage", `'${text}' is not an age`, {
    hint: "write hours, days or weeks, as in '12h', '30d' or '2w'",
  });
}

/** Deletes generations of one profile, and never the current one. */
export function deleteGenerations(profile: Profile, pruning: Pruning, context: Context): Promise<Pruned> {
  return deleteChosen(profile, context, pruning, (generations) => choose(profile, generations, pruning));
}

/** Deletes those of a profile's generations that `chooser` picks while the profile is locked. */
export function deleteChosen(
  profile: Profile,
  context: Context,
  options: { readonly dryRun?: boolean },
  chooser: (generations: readonly Generation[]) => readonly Generation[],
): Promise<Pruned> {
  return withProfileLock(profile, context, options, () => {
    const generations = listGenerations(profile);
    const doomed = chooser(generations);
    if (!options.dryRun) remove(profile, doomed);
    const roots = doomed.map(({ link }) => link);
    return { profile, deleted: doomed.map(({ number }) => number), roots };
  });
}

/** Deletes generations of the profiles that have packages in `store`: by default, of all that this user owns. */
export async function pruneProfiles(
  store: Store,
  pruning: Pruning,
  context: Context,
  isIncluded = isOwn,
): Promise<Pruned[]> {
  const results: Pruned[] = [];
  for (const profile of (await profilesOf(store)).filter(isIncluded).sort()) {
    const prune = (): Promise<Pruned> => deleteGenerations(profile, pruning, context);
    results.push(
      await prune().catch((error: unknown) => {
        // Even the profile's lock takes an inode.
        if (!store.direct || !hasCode(error, "disk-full")) throw error;
        store.direct.releaseReserve();
        return prune();
      }),
    );
  }
  return results.filter(({ deleted }) => deleted.length > 0);
}

/** The profiles that have generations in a store. */
export async function profilesOf(store: Store): Promise<Profile[]> {
  const roots = (await store.collector?.findRoots()) ?? [];
  return [...new Set(roots.flatMap(({ holder }) => profileOfLink(holder) ?? []))];
}

export function isOwn(profile: Profile): boolean {
  try {
    return lstatSync(profile).uid === process.geteuid?.();
  } catch {
    return false;
  }
}

function choose(profile: Profile, generations: readonly Generation[], pruning: Pruning): Generation[] {
  const { numbers = [], old, olderThan, keep } = pruning;
  for (const number of numbers) {
    if (requireGeneration(profile, generations, number).current) {
      throw new FirnError("usage", `cannot delete generation ${number}: it is the current one`, {
        hint: "roll back to another first",
      });
    }
  }
  let aged = old || olderThan !== undefined || keep !== undefined ? generations : [];
  if (keep !== undefined) aged = aged.slice(0, Math.max(0, aged.length - keep));
  if (olderThan !== undefined) {
    // As in Nix, the last one made before that time stays: it is what the profile was then.
    const then = Date.now() - olderThan;
    const inUseThen = generations.findLast(({ time }) => time < then)?.number ?? 0;
    aged = aged.filter(({ number, time }) => time < then && number < inUseThen);
  }
  const doomed = new Set([...numbers, ...aged.map(({ number }) => number)]);
  return generations.filter(({ number, current }) => doomed.has(number) && !current);
}

/** Links go first: that works even on a full disk. Then the survivors are given their nearest living ancestors. */
function remove(profile: Profile, doomed: readonly Generation[]): void {
  for (const { link } of doomed) rmSync(link, { force: true });
  try {
    for (const { number, target, parent = null } of listGenerations(profile)) {
      const record = readRecordOf(profile, number, target);
      if (record && record.parent !== parent) writeRecord(profile, number, { ...record, parent });
    }
  } catch (error) {
    // The old records stay, and go on standing in for the deleted ancestors.
    if (hasCode(error, "disk-full")) return;
    throw error;
  }
  for (const { number } of doomed) rmSync(recordFile(profile, number), { force: true });
}
