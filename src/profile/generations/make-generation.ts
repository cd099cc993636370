// Making a generation. Whenever the process dies, the profile is wholly the old one or wholly the new.
import { existsSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import type { StorePath } from "../../formats/store-path.ts";
import { hasPrivateRoot } from "../../store/rootless/private-root.ts";
import { addPermanentRoot } from "../../store/collector/add-root.ts";
import { physicalPath, type Store } from "../../store/store.ts";
import { syncPath } from "../../system/files/atomic-files.ts";
import type { Context } from "../../system/context.ts";
import { compareManifests, type PackageChange } from "../manifest/compare.ts";
import {
  currentNumber,
  emptyGeneration,
  generationLink,
  listGenerations,
  pointAt,
  withProfileLock,
} from "./generations.ts";
import { keepLastManifest } from "../manifest/fields-nix-drops.ts";
import type { Manifest } from "../manifest/manifest.ts";
import { mendProfile } from "../moved-folders/repair-links.ts";
import { isProfileTree, type Profile } from "../profile.ts";
import { readManifest } from "../manifest/read.ts";
import { type CloneSource, type GenerationRecord, writeRecord } from "./records.ts";
import { ensureActiveLink } from "../switch-profile.ts";
import { addProfileTree, mergeElements, otherStore, storePathsOf } from "../symlink-tree.ts";

export interface CommitOptions {
  /** What `history` shows as the cause. */
  readonly command?: string;
  readonly dryRun?: boolean;
}

export type ProfileChange = {
  readonly profile: string;
  /** The generation that was current before, and the one that is now. Null where there is none. */
  readonly previous: number | null;
  readonly generation: number | null;
  readonly changes: readonly PackageChange[];
  readonly dryRun: boolean;
};

/**
 * Applies `edit` to the manifest as it is once the lock is held, so that parallel changes all survive.
 * The packages that it adds must be valid and rooted, except in a dry run.
 */
export async function changeProfile(
  store: Store,
  profile: Profile,
  context: Context,
  options: CommitOptions,
  edit: (manifest: Manifest) => Manifest,
): Promise<ProfileChange> {
  const { command, dryRun = false } = options;
  if (!dryRun) await mendProfile(store, profile, context);
  return withProfileLock(profile, context, options, async () => {
    const previous = currentNumber(profile) ?? null;
    const before = await readManifest(profile, () => store);
    const after = edit(before);
    const changes = compareManifests(before, after);
    const result = { profile, previous, generation: previous, changes, dryRun };
    if (changes.length === 0) return result;

    const present = await presentElements(store, after);
    if (dryRun) {
      mergeElements(store, present, context);
      return result;
    }
    const lost = [...after].find(([name]) => !present.has(name));
    if (lost) throw otherStore(store, lost[1].storePaths.join(" "));
    const tree = await addProfileTree(store, after, context);
    if (existsSync(`${profile}/manifest.nix`)) {
      context.events.warn(
        `the profile '${profile}' now has a manifest.json, which nix-env cannot use`,
        "a rollback undoes that",
      );
    }
    const generation = await addGeneration(store, profile, tree, context, { command });
    keepLastManifest(profile, generation, after, context);
    return { ...result, generation };
  });
}

async function presentElements(store: Store, manifest: Manifest): Promise<Manifest> {
  const valid = await store.queryValidPaths(storePathsOf(store, manifest));
  const isPresent = (path: string): boolean => valid.has(store.directory.parse(path));
  return new Map([...manifest].filter(([, { storePaths }]) => storePaths.every(isPresent)));
}

/** Makes a valid store path itself the current generation, as `build --profile` does. Gives its number. */
export async function setProfile(
  store: Store,
  profile: Profile,
  tree: StorePath,
  context: Context,
  { command }: Pick<CommitOptions, "command"> = {},
): Promise<number> {
  await mendProfile(store, profile, context);
  return withProfileLock(profile, context, {}, () =>
    reuseOrAddGeneration(store, profile, tree, context, command),
  );
}

/** Nix's rule: the newest generation serves again if it has this tree. The caller holds the lock. */
export async function reuseOrAddGeneration(
  store: Store,
  profile: Profile,
  tree: StorePath,
  context: Context,
  command: string | undefined,
): Promise<number> {
  const newest = listGenerations(profile).at(-1);
  if (newest?.tree !== store.directory.print(tree))
    return addGeneration(store, profile, tree, context, { command });
  if (!newest.current) pointAt(profile, newest.number);
  return newest.number;
}

/**
 * Adds a generation and makes it current. The caller holds the lock, and a temporary root on `tree`.
 * `beforeSwitch` runs once the generation is whole, and calls the change off if it throws.
 */
export async function addGeneration(
  store: Store,
  profile: Profile,
  tree: StorePath,
  context: Context,
  origin: { readonly command?: string; readonly clonedFrom?: CloneSource },
  beforeSwitch?: (generation: number) => void,
): Promise<number> {
  const number = (listGenerations(profile).at(-1)?.number ?? 0) + 1;
  const parent = currentNumber(profile) ?? null;
  await switchToNew(store, profile, tree, context, { number, parent, ...origin }, beforeSwitch);
  return number;
}

/** Makes the generation that has no packages current. The caller holds the lock. */
export async function addEmptyGeneration(store: Store, profile: Profile, context: Context): Promise<void> {
  const tree = await addProfileTree(store, new Map(), context);
  await switchToNew(store, profile, tree, context, { number: emptyGeneration, parent: null });
}

async function switchToNew(
  store: Store,
  profile: Profile,
  tree: StorePath,
  context: Context,
  { number, ...origin }: { readonly number: number } & Omit<GenerationRecord, "target">,
  beforeSwitch?: (generation: number) => void,
): Promise<void> {
  const isPrivate = hasPrivateRoot(store);
  const linked = isPrivate
    ? await (await import("../rootless-view.ts")).addHostView(store, tree, context)
    : tree;
  const link = generationLink(profile, number);
  const target = physicalPath(store, linked);
  context.signal.throwIfAborted();
  writeRecord(profile, number, {
    target,
    tree: isPrivate ? store.directory.print(tree) : undefined,
    ...origin,
  });

  try {
    await addPermanentRoot(store, linked, link, { physical: true, outlastsFolder: isProfileTree(tree) });
    syncPath(dirname(link));
    ensureActiveLink(profile, context);
    beforeSwitch?.(number);
    pointAt(profile, number);
  } finally {
    // A change that failed has no place in the history.
    if (currentNumber(profile) !== number) rmSync(link, { force: true });
  }
}
