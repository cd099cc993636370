// Making a generation. Whenever the process dies, the profile is wholly the old one or wholly the new.
import { existsSync, rmSync } from "node:fs";
import { dirname, relative } from "node:path";
import type { StorePath } from "../formats/store-path.ts";
import { hasPrivateRoot } from "../store/rootless/private-root.ts";
import { addPermanentRoot } from "../store/collector/add-root.ts";
import { physicalPath, type Store } from "../store/store.ts";
import { replaceSymlink, syncPath } from "../system/files/atomic-files.ts";
import type { Context } from "../system/context.ts";
import { compareManifests, type PackageChange } from "./changes.ts";
import { currentNumber, generationLink, listGenerations, pointAt, withProfileLock } from "./generations.ts";
import type { Manifest } from "./manifest.ts";
import { activeLink, activeProfile, exists, type Profile } from "./profile.ts";
import { readManifest } from "./read.ts";
import { type CloneSource, writeRecord } from "./records.ts";
import { addProfileTree, mergeElements, otherStore, storePathsOf } from "./tree.ts";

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
export function changeProfile(
  store: Store,
  profile: Profile,
  context: Context,
  options: CommitOptions,
  edit: (manifest: Manifest) => Manifest,
): Promise<ProfileChange> {
  const { command, dryRun = false } = options;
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
    return { ...result, generation: await addGeneration(store, profile, tree, context, { command }) };
  });
}

async function presentElements(store: Store, manifest: Manifest): Promise<Manifest> {
  const valid = await store.queryValidPaths(storePathsOf(store, manifest));
  const isPresent = (path: string): boolean => valid.has(store.directory.parse(path));
  return new Map([...manifest].filter(([, { storePaths }]) => storePaths.every(isPresent)));
}

/** Makes a valid store path itself the current generation, as `build --profile` does. Gives its number. */
export function setProfile(
  store: Store,
  profile: Profile,
  tree: StorePath,
  context: Context,
  { command }: Pick<CommitOptions, "command"> = {},
): Promise<number> {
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
  const isPrivate = hasPrivateRoot(store);
  const linked = isPrivate ? await (await import("./host-view.ts")).addHostView(store, tree, context) : tree;
  const number = (listGenerations(profile).at(-1)?.number ?? 0) + 1;
  const link = generationLink(profile, number);
  const target = physicalPath(store, linked);
  const parent = currentNumber(profile) ?? null;
  context.signal.throwIfAborted();
  writeRecord(profile, number, {
    target,
    tree: isPrivate ? store.directory.print(tree) : undefined,
    parent,
    ...origin,
  });

  try {
    await addPermanentRoot(store, linked, link, { physical: true });
    syncPath(dirname(link));
    ensureActiveLink(profile, context);
    beforeSwitch?.(number);
    pointAt(profile, number);
  } finally {
    // A change that failed has no place in the history.
    if (currentNumber(profile) !== number) rmSync(link, { force: true });
  }
  return number;
}

/** The default profile is active until the user switches to another. */
function ensureActiveLink(profile: Profile, context: Context): void {
  const link = activeLink(context);
  if (exists(link) || profile !== activeProfile(context)) return;
  replaceSymlink(link, relative(dirname(link), profile), { durable: true });
}
