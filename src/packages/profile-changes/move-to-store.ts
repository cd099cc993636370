// Moving a user's profiles to another store. The old store is left as it is, so nothing is ever lost.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { addGeneration, type CommitOptions } from "../../profile/generations/make-generation.ts";
import {
  currentNumber,
  listFolder,
  listGenerations,
  withProfileLock,
} from "../../profile/generations/generations.ts";
import type { Manifest } from "../../profile/manifest/manifest.ts";
import { activeProfile, namedProfilesFolder, type Profile, profileOfLink } from "../../profile/profile.ts";
import { isOwn, profilesOf } from "../../profile/generations/delete.ts";
import { readManifest } from "../../profile/manifest/read.ts";
import { addProfileTree, storePathsOf } from "../../profile/symlink-tree.ts";
import { copyClosure } from "../../store/copy.ts";
import { requireCapability, type Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import type { Workspace } from "../workspace.ts";
import { restoreManifest } from "./apply-export.ts";

export type MovedProfiles = {
  /** The generation is the new one, or null after a dry run. */
  readonly moved: readonly { readonly profile: string; readonly generation: number | null }[];
  /** Those of nix-env, `build --profile` and the like, which do not record where their packages came from. */
  readonly left: readonly string[];
};

/**
 * Gives each of the user's profiles a generation with the same packages in the workspace's store. No profile
 * changes before all packages are there. After a crash, another call moves those that remain.
 */
export async function moveProfiles(
  from: Store,
  workspace: Workspace,
  options: CommitOptions,
): Promise<MovedProfiles> {
  const { store, context } = workspace;
  const profiles = (await ownProfiles(from, context)).filter((profile) => isElsewhere(profile, store));
  const left = profiles.filter((profile) => !existsSync(join(profile, "manifest.json")));
  const ready = [];
  for (const profile of profiles.filter((profile) => !left.includes(profile))) {
    const previous = currentNumber(profile);
    ready.push({ profile, previous, manifest: await bringPackages(profile, from, workspace, options) });
  }

  const moved = [];
  for (const { profile, previous, manifest } of ready) {
    const generation = await withProfileLock(profile, context, options, async () => {
      if (options.dryRun) return null;
      if (currentNumber(profile) !== previous) {
        throw new FirnError("invalid-profile", `the profile '${profile}' changed while it was being moved`, {
          hint: "run the command again",
        });
      }
      const tree = await addProfileTree(store, manifest, context);
      return addGeneration(store, profile, tree, context, { command: options.command });
    });
    moved.push({ profile, generation });
  }
  return { moved, left };
}

/** The named ones count in whichever store they are, as after a rollback to a generation in an earlier store. */
async function ownProfiles(store: Store, context: Context): Promise<Profile[]> {
  const folder = namedProfilesFolder(context);
  const named = listFolder(folder).flatMap((name) => profileOfLink(join(folder, name)) ?? []);
  return [...new Set([activeProfile(context), ...named, ...(await profilesOf(store))])].filter(isOwn).sort();
}

function isElsewhere(profile: Profile, store: Store): boolean {
  const target = listGenerations(profile).find(({ current }) => current)?.target;
  return (
    target !== undefined && !target.startsWith(`${requireCapability(store, "files").physicalDirectory}/`)
  );
}

/** Copies a profile's packages where their paths stay the same, and otherwise gets them from their sources. */
async function bringPackages(
  profile: Profile,
  from: Store,
  workspace: Workspace,
  options: CommitOptions,
): Promise<Manifest> {
  const { store, context } = workspace;
  const manifest = await readManifest(profile, () => from);
  try {
    if (
      store.direct &&
      from.directory.path === store.directory.path &&
      !isElsewhere(profile, from) &&
      !options.dryRun
    )
      await copyClosure(from, store, storePathsOf(from, manifest), context, { checkSignatures: false });
    return await restoreManifest(workspace, { system: context.settings.system, manifest }, options);
  } catch (thrown) {
    const error = toFirnError(thrown);
    const isBySource = ["path-not-valid", "package-not-found", "file-not-found"].includes(error.code);
    throw new FirnError(error.code, `cannot move the profile '${profile}': ${error.message}`, {
      ...error.toRecord(),
      hint: isBySource ? "nothing was moved; upgrade or remove that package, and try again" : error.hint,
      cause: error,
    });
  }
}
