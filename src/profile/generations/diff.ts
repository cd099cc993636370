import { type ClosureDiff, diffClosures } from "../../store/closure/closure-diff.ts";
import type { Store } from "../../store/store.ts";
import { compareManifests, type PackageChange } from "../manifest/compare.ts";
import { type Generation, listGenerations, requireCurrent, requireGeneration } from "./generations.ts";
import type { Profile } from "../profile.ts";
import { readManifest } from "../manifest/read.ts";
import { parseProfilePath } from "../symlink-tree.ts";

export type GenerationDiff = {
  /** Null for the empty profile that comes before the first generation. */
  readonly from: number | null;
  readonly to: number;
  readonly changes: readonly PackageChange[];
  readonly closure: ClosureDiff;
};

/** Compares two generations. `to` is by default the current one, and `from` its parent. */
export function diffGenerations(
  store: Store,
  profile: Profile,
  { from, to }: { readonly from?: number; readonly to?: number } = {},
): Promise<GenerationDiff> {
  const generations = listGenerations(profile);
  const after =
    to === undefined ? requireCurrent(profile, generations) : requireGeneration(profile, generations, to);
  const start = from ?? after.parent;
  return diff(
    store,
    profile,
    start === undefined ? undefined : requireGeneration(profile, generations, start),
    after,
  );
}

/** Compares each generation with the next lower one, oldest first. */
export async function diffNeighbours(store: Store, profile: Profile): Promise<GenerationDiff[]> {
  const generations = listGenerations(profile);
  const diffs = [];
  for (const [index, after] of generations.slice(1).entries())
    diffs.push(await diff(store, profile, generations[index], after));
  return diffs;
}

async function diff(
  store: Store,
  profile: Profile,
  before: Generation | undefined,
  after: Generation,
): Promise<GenerationDiff> {
  const old = before ? await readManifest(profile, () => store, before.number) : new Map();
  const now = await readManifest(profile, () => store, after.number);
  const oldTrees = before ? [parseProfilePath(store, before.tree)] : [];
  const closure = await diffClosures(store, oldTrees, [parseProfilePath(store, after.tree)]);
  return { from: before?.number ?? null, to: after.number, changes: compareManifests(old, now), closure };
}
