import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { changeProfile, type CommitOptions, type ProfileChange } from "./generations/make-generation.ts";
import type { Profile } from "./profile.ts";
import { type Selection, selectNames } from "./select-packages.ts";

/** A pinned package is passed over by upgrades. */
export function pinPackages(
  store: Store,
  profile: Profile,
  selection: Selection,
  context: Context,
  { pinned, ...options }: CommitOptions & { readonly pinned: boolean },
): Promise<ProfileChange> {
  return changeProfile(store, profile, context, options, (manifest) => {
    const names = new Set(selectNames(manifest, selection, store, context.cwd));
    return new Map(
      [...manifest].map(([name, element]) => [name, names.has(name) ? { ...element, pinned } : element]),
    );
  });
}
