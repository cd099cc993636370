import {
  changeProfile,
  type CommitOptions,
  type ProfileChange,
} from "../../profile/generations/make-generation.ts";
import { withoutPackages } from "../../profile/remove-from-manifest.ts";
import type { Manifest } from "../../profile/manifest/manifest.ts";
import type { Profile } from "../../profile/profile.ts";
import { readManifest } from "../../profile/manifest/read.ts";
import type { Selection } from "../../profile/select-packages.ts";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { isFailure } from "../../system/errors.ts";

/** Removes packages, also from the tools that had them as their Node, a peer or a plug-in. */
export async function removePackages(
  store: Store,
  profile: Profile,
  selection: Selection,
  context: Context,
  options: CommitOptions = {},
): Promise<ProfileChange> {
  const remove = (manifest: Manifest): Manifest => withoutPackages(manifest, selection, store, context.cwd);
  const release = await prepareRelease(
    remove(await readManifest(profile, () => store)),
    store,
    context,
    options,
  );
  return changeProfile(store, profile, context, options, (manifest) => release(remove(manifest)));
}

/** Removing is how a user undoes a mistake, so it succeeds even where the others cannot follow, as when offline. */
async function prepareRelease(
  staying: Manifest,
  store: Store,
  context: Context,
  options: CommitOptions,
): Promise<(manifest: Manifest) => Manifest> {
  const isBound = [...staying.values()].some(
    ({ source }) => source?.kind !== "file" && source?.lock?.together,
  );
  if (!isBound) return (manifest) => manifest;
  const [{ Workspace }, { joinProfile, withReplacements }] = await Promise.all([
    import("../workspace.ts"),
    import("./dependent-tools.ts"),
  ]);
  const workspace = new Workspace({ store, context });
  try {
    const followers = await (await joinProfile([], staying, workspace)).buildFollowers(options);
    return (manifest) => withReplacements(manifest, followers);
  } catch (error) {
    if (!isFailure(error)) throw error;
    context.events.warn(
      `the other tools keep the Node, peers and plug-ins that they have: ${error.message}`,
      "the next change to the profile tries again",
    );
    return (manifest) => manifest;
  } finally {
    await workspace.close();
  }
}
