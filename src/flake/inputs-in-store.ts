// A flake's sources as store paths: to keep them from the collector, or to take them elsewhere.
import { fetchInput } from "../fetch/fetch.ts";
import { inputName, isRelative } from "../fetch/input.ts";
import { addSource, type Source, sourcePath, treePath } from "../fetch/source.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";
import { mapConcurrently } from "../system/concurrency.ts";
import type { Context } from "../system/context.ts";
import { type FirnError, isFailure } from "../system/errors.ts";
import type { LockedFlake } from "./lock/options-and-result.ts";
import { allInputs, isFollows, type LockedInput, lockedInputs, type LockNode } from "./lock/lock-file.ts";
import { blameInput, concurrentFetches } from "./lock/keep-or-update-inputs.ts";
import { showFlakeReference } from "./reference.ts";

/** A flake's store path and those of its inputs. A relative input has none of its own. */
export type SourcePaths = { readonly path?: string; readonly inputs: Readonly<Record<string, SourcePaths>> };

/** The flake's sources that are in the store now. Rooted with a result, they let it be rebuilt offline. */
export async function storedInputs(flake: LockedFlake, store: Store): Promise<StorePath[]> {
  const inputs = lockedInputs(flake.lock).flatMap(({ locked: { input } }) =>
    input.narHash ? [treePath(store, inputName(input), input.narHash)] : [],
  );
  const { tree } = flake.source;
  return [...(await store.queryValidPaths(tree.kind === "store" ? [tree.path, ...inputs] : inputs))];
}

/** Puts a flake and all its inputs in the store. A dry run only finds out their paths. */
export async function archiveFlake(
  flake: LockedFlake,
  dryRun: boolean,
  store: Store,
  context: Context,
): Promise<{ paths: StorePath[]; tree: SourcePaths }> {
  const place = dryRun ? sourcePath : addSource;
  const paths = new Map<LockNode, StorePath>([[flake.lock, await place(flake.source, store, context)]]);
  const [failure] = await forEachTree(flake, async (node) => {
    const { input } = node.locked;
    const isKnown = dryRun && input.narHash;
    paths.set(
      node,
      isKnown
        ? treePath(store, inputName(input), input.narHash)
        : await place(await sourceOf(node, store, context), store, context),
    );
  });
  if (failure) throw failure;

  const describe = (node: LockNode): SourcePaths => ({
    path: paths.has(node) ? store.directory.print(paths.get(node)!) : undefined,
    inputs: Object.fromEntries(
      [...node.inputs].flatMap(([name, edge]) => (isFollows(edge) ? [] : [[name, describe(edge)]])),
    ),
  });
  return { paths: [...new Set(paths.values())], tree: describe(flake.lock) };
}

/** Puts all of a flake's inputs in the store, as far as they can be had. Gives the errors of the others. */
export function fetchInputs(flake: LockedFlake, store: Store, context: Context): Promise<FirnError[]> {
  return forEachTree(
    flake,
    async (node) => void (await addSource(await sourceOf(node, store, context), store, context)),
  );
}

async function sourceOf({ source, locked }: LockedInput, store: Store, context: Context): Promise<Source> {
  return source ?? fetchInput(locked.input, store, context, { final: true });
}

/** Works on each input that has a tree of its own, and gives the failures. */
async function forEachTree(
  flake: LockedFlake,
  work: (node: LockedInput) => Promise<void>,
): Promise<FirnError[]> {
  const failures: FirnError[] = [];
  await mapConcurrently(allInputs(flake.lock), concurrentFetches, async ({ path, edge }) => {
    try {
      if (!isFollows(edge) && !isRelative(edge.locked.input)) await work(edge);
    } catch (error) {
      if (!isFailure(error)) throw error;
      failures.push(blameInput(error, path, showFlakeReference(flake.original)) as FirnError);
    }
  });
  return failures;
}
