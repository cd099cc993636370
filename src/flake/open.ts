// From a reference to a flake's outputs.
import type { Evaluator } from "../eval/evaluator.ts";
import type { NixValue } from "../eval/nix-value.ts";
import { type Source, sourceAttribute } from "../fetch/source.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { toGraph } from "./for-evaluator.ts";
import { createLoader, lockedReference, lockFlake } from "./lock/lock-flake.ts";
import type { LockedFlake, LockOptions } from "./lock/options-and-result.ts";
import type { FlakeReference } from "./reference.ts";

export interface Flake extends LockedFlake {
  /** What the flake's `outputs` function returns. Nothing is evaluated until it is asked. */
  readonly outputs: NixValue;
  /** What `builtins.getFlake` would give. */
  readonly value: NixValue;
  /** The reference that names exactly this flake. A local tree is hashed for it. */
  locked(): Promise<FlakeReference>;
}

/** Fetches and locks a flake, with the evaluator's store and context. */
export async function openFlake(
  reference: FlakeReference,
  options: LockOptions,
  evaluator: Evaluator,
): Promise<Flake> {
  const { store, context } = evaluator.options;
  const flake = await lockFlake(reference, options, store, context);
  const source = flake.hasUnsavedLock ? await withoutRevision(flake.source, context) : flake.source;
  const value = evaluator.flake(toGraph({ source, dir: flake.dir }, flake.lock));
  return { ...flake, value, outputs: value.get("outputs"), locked: () => lockedReference(flake, context) };
}

/** A flake that is evaluated with another lock than its commit's must not claim to be that commit. */
async function withoutRevision(source: Source, context: Context): Promise<Source> {
  if (source.locked.rev === undefined) return source;
  const { rev, revCount, ...rest } = source.locked;
  const lastModified =
    rest.type === "git" ? Number(await sourceAttribute(source, "lastModified", context)) : rest.lastModified;
  return { ...source, locked: { ...rest, lastModified } };
}

/** Whether a bare name is a flake id, counting those of `--override-flake` and `--inputs-from`. */
export async function isRegistryId(
  name: string,
  options: LockOptions,
  store: Store,
  context: Context,
): Promise<boolean> {
  return (await createLoader(options, store, context)).registries.has(name);
}
