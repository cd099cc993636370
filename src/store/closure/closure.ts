// Walks over references. Nothing here recurses, as a chain of references can be very long.
import type { PathInfo } from "../../formats/path-info.ts";
import { isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import { mapConcurrently } from "../../system/concurrency.ts";
import { FirnError } from "../../system/errors.ts";
import type { Settings } from "../../system/settings/declarations.ts";
import { knownOutputPaths, readDerivation } from "../derivations.ts";
import { requireCapability, requirePathInfo, type Store } from "../store.ts";

export interface ClosureOptions {
  /** Also go from a derivation to those of its outputs that are valid. */
  readonly outputs?: boolean;
  /** Also go from a path to its deriver, if that is valid. */
  readonly derivers?: boolean;
}

export interface Edge {
  readonly kind: "reference" | "output" | "deriver";
  readonly path: StorePath;
}

/** The edges besides references that keep a path from the collector. */
export function keptEdges(settings: Settings): ClosureOptions {
  return { outputs: settings["keep-outputs"], derivers: settings["keep-derivations"] };
}

/** Enough to hide the latency of a remote store. */
const parallelQueries = 32;

/** The paths and all that they refer to, directly or not. Each comes after its references. */
export async function queryClosure(
  store: Store,
  paths: Iterable<StorePath>,
  options: ClosureOptions = {},
): Promise<PathInfo[]> {
  const graph = await closureGraph(store, paths, options);
  return sortTopologically([...graph.values()].map(({ info }) => info));
}

/** A closure, with the edges that lead on from each of its paths. */
export async function closureGraph(
  store: Store,
  paths: Iterable<StorePath>,
  options: ClosureOptions = {},
): Promise<Map<StorePath, { info: PathInfo; edges: Edge[] }>> {
  const graph = new Map<StorePath, { info: PathInfo; edges: Edge[] }>();
  await reach(paths, async (path) => {
    const info = await requirePathInfo(store, path);
    const edges = info.references.map((path): Edge => ({ kind: "reference", path }));
    const addValid = async (kind: Edge["kind"], candidates: StorePath[]): Promise<void> => {
      for (const path of await store.queryValidPaths(candidates)) edges.push({ kind, path });
    };
    if (options.outputs) await addValid("output", await outputsOf(store, path));
    if (options.derivers && info.deriver) await addValid("deriver", [info.deriver]);
    graph.set(path, { info, edges });
    return edges.map((edge) => edge.path);
  });
  return graph;
}

/** The paths of `queryClosure`, in the same order. */
export async function closureOf(
  store: Store,
  paths: Iterable<StorePath>,
  options?: ClosureOptions,
): Promise<StorePath[]> {
  return (await queryClosure(store, paths, options)).map((info) => info.path);
}

/** The paths and all that have one of them in their closure. */
export function referrersClosure(
  store: Store,
  paths: Iterable<StorePath>,
  options: ClosureOptions = {},
): Promise<Set<StorePath>> {
  const index = requireCapability(store, "index");
  return reach(paths, async (path) => [
    ...(await index.referrers(path)),
    ...(options.outputs ? await index.derivers(path) : []),
    ...(options.derivers ? await store.queryValidPaths(await outputsOf(store, path)) : []),
  ]);
}

/** Describes valid paths, each after those of them that it refers to. */
export async function queryInOrder(store: Store, paths: Iterable<StorePath>): Promise<PathInfo[]> {
  return sortTopologically(
    await mapConcurrently(new Set(paths), parallelQueries, (path) => requirePathInfo(store, path)),
  );
}

/** Puts each item after those that it refers to, in the very order that Nix prints. */
export function sortTopologically<Item extends Pick<PathInfo, "path" | "references">>(
  items: Iterable<Item>,
): Item[] {
  const unvisited = new Map<StorePath, Item>();
  for (const item of items) unvisited.set(item.path, item);
  const sorted: Item[] = [];
  const stack: { item: Item; next: number }[] = [];
  const onStack = new Set<StorePath>();

  const enter = (path: StorePath): void => {
    const item = unvisited.get(path);
    if (!item) return;
    unvisited.delete(path);
    onStack.add(path);
    stack.push({ item, next: 0 });
  };

  for (const start of [...unvisited.keys()].sort()) {
    enter(start);
    for (let top; (top = stack.at(-1));) {
      const { path, references } = top.item;
      const reference = references[top.next++];
      if (reference === undefined) {
        sorted.push(top.item);
        onStack.delete(path);
        stack.pop();
      } else if (reference !== path && onStack.has(reference)) {
        throw new FirnError("reference-cycle", `the references of '${path}' and '${reference}' form a cycle`);
      } else {
        enter(reference);
      }
    }
  }
  return sorted;
}

async function reach(
  starts: Iterable<StorePath>,
  neighbours: (path: StorePath) => Promise<readonly StorePath[]>,
): Promise<Set<StorePath>> {
  const seen = new Set(starts);
  for (let level = [...seen]; level.length > 0;) {
    const found = await mapConcurrently(level, parallelQueries, neighbours);
    level = found.flat().filter((path) => !seen.has(path) && seen.add(path));
  }
  return seen;
}

async function outputsOf(store: Store, path: StorePath): Promise<StorePath[]> {
  return isDerivationPath(path) ? [...knownOutputPaths(await readDerivation(store, path)).values()] : [];
}
