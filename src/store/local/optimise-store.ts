import type { Context } from "../../system/context.ts";
import { sharedInodes } from "../collector/measure-freed-space.ts";
import { requireCapability, type Store } from "../store.ts";
import { forEachPath } from "./for-each-path.ts";
import { Optimiser } from "./optimise-path.ts";

export interface Optimised {
  readonly filesLinked: number;
  readonly bytesFreed: number;
}

/** Replaces identical files by hard links to one copy. A daemon does not say what that gained. */
export async function optimiseStore(store: Store, context: Context): Promise<Optimised | void> {
  if (store.maintenance) return store.maintenance.optimise();
  requireCapability(store, "direct");
  const { physicalDirectory } = requireCapability(store, "files");
  const optimiser = new Optimiser(physicalDirectory, context, false, sharedInodes(physicalDirectory));
  await forEachPath(store, "optimising the store", context, async ({ path }) => optimiser.optimise(path));
  return { filesLinked: optimiser.filesLinked, bytesFreed: optimiser.bytesFreed };
}
