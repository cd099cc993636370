// The changes to a profile that need no evaluation.
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { listOf } from "../system/text/suggestions.ts";
import { changeProfile, type CommitOptions, type ProfileChange } from "./generations/commit.ts";
import type { Element, Manifest } from "./manifest/manifest.ts";
import { installedOutputs, withOutputs } from "./manifest/outputs.ts";
import type { Profile } from "./profile.ts";
import { select, type Selection, selectNames } from "./select-packages.ts";

/** A name with `^` and outputs takes just those outputs away. */
export function withoutPackages(
  manifest: Manifest,
  selection: Selection,
  store: Store,
  cwd: string,
): Manifest {
  const edited = new Map(manifest);
  for (const { name, outputs = "all" } of select(manifest, selection, store, cwd)) {
    const element = edited.get(name);
    const rest = element && outputs !== "all" && withoutOutputs(name, element, outputs);
    if (rest) edited.set(name, rest);
    else edited.delete(name);
  }
  return edited;
}

/** Undefined if no output is left. */
function withoutOutputs(name: string, element: Element, unwanted: readonly string[]): Element | undefined {
  const outputs = installedOutputs(element);
  const hint = `it has ${listOf([...outputs.keys()])}`;
  for (const output of unwanted) {
    if (!outputs.delete(output))
      throw new FirnError("not-installed", `the output '${output}' of '${name}' is not installed`, { hint });
  }
  return outputs.size > 0 ? withOutputs(element, outputs) : undefined;
}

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
