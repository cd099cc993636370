import { requireCapability, type Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { addGeneration, type CommitOptions } from "./generations/make-generation.ts";
import { listGenerations, requireCurrent, withProfileLock } from "./generations/generations.ts";
import { exists, type Profile } from "./profile.ts";
import { otherStore, parseProfilePath } from "./symlink-tree.ts";

export type Cloned = {
  readonly profile: string;
  /** Null after a dry run. */
  readonly generation: number | null;
  readonly source: { readonly profile: string; readonly generation: number };
};

export interface CloneOptions extends CommitOptions {
  /** Clone onto a profile that exists, as its next generation. */
  readonly force?: boolean;
}

/** Gives `profile` a generation equal to the current one of `source`. From then on the two are independent. */
export async function cloneProfile(
  store: Store,
  source: Profile,
  profile: Profile,
  context: Context,
  options: CloneOptions = {},
): Promise<Cloned> {
  const { number, target, tree: path, time, command } = requireCurrent(source, listGenerations(source));
  const tree = parseProfilePath(store, path);
  await requireCapability(store, "roots").addTemporary([tree]);
  if (!(await store.queryPathInfo(tree))) throw otherStore(store, path);
  const origin = {
    command: options.command,
    clonedFrom: { profile: source, generation: number, target, time, command },
  };

  return withProfileLock(profile, context, options, async () => {
    if (profile === source) throw new FirnError("usage", `cannot clone the profile '${source}' onto itself`);
    if (exists(profile) && !options.force) {
      throw new FirnError("file-exists", `the profile '${profile}' exists already`, {
        hint: "choose another name, or use --force to make the clone its next generation",
      });
    }
    const generation = options.dryRun ? null : await addGeneration(store, profile, tree, context, origin);
    return { profile, generation, source: { profile: source, generation: number } };
  });
}
