// Why paths are alive, and what each root costs. This works on any store that can list its roots.
import type { StorePath } from "../../formats/store-path.ts";
import { textToBytes } from "../../system/text/bytes.ts";
import type { Settings } from "../../system/settings/declarations.ts";
import { closureGraph, type Edge, keptEdges, referrersClosure } from "../closure/closure.ts";
import { physicalPath, requireCapability, type Root, type Store } from "../store.ts";
import { FreedSpace, sharedInodes } from "./measure-freed-space.ts";

export interface RootUsage {
  readonly holder: string;
  readonly paths: readonly StorePath[];
  /** The NAR sizes of all that it keeps. */
  readonly closureSize: number;
  /** What a collection would free if it alone were gone. */
  readonly exclusiveSize: number;
}

export interface Chain {
  readonly holder: string;
  /** From the root's own path to the path in question. */
  readonly steps: readonly { readonly path: StorePath; readonly kind: Edge["kind"] | "root" }[];
}

/** Every path that a collection would keep. */
export async function livePaths(store: Store, settings: Settings): Promise<StorePath[]> {
  const roots = (await validRoots(store)).map(({ path }) => path);
  return [...(await closureGraph(store, roots, keptEdges(settings))).keys()].sort();
}

/** The roots that keep any of the paths. */
export async function rootsKeeping(
  store: Store,
  paths: Iterable<StorePath>,
  settings: Settings,
): Promise<Root[]> {
  const keepers = await referrersClosure(store, paths, keptEdges(settings));
  return (await validRoots(store)).filter(({ path }) => keepers.has(path));
}

/** Each holder, the costliest first. */
export async function measureRoots(store: Store, settings: Settings): Promise<RootUsage[]> {
  const roots = await validRoots(store);
  const graph = await closureGraph(
    store,
    roots.map(({ path }) => path),
    keptEdges(settings),
  );
  const held = new Map<string, StorePath[]>();
  for (const { holder, path } of roots) {
    // One process is one holder, however many of its files name a path.
    const name = /^\/proc\/\d+(?=\/)/.exec(holder)?.[0] ?? holder;
    held
      .set(name, held.get(name) ?? [])
      .get(name)!
      .push(path);
  }

  const narSize = (paths: Iterable<StorePath>): number =>
    [...paths].reduce((sum, path) => sum + graph.get(path)!.info.narSize, 0);
  const shared = store.files && sharedInodes(store.files.physicalDirectory);
  const diskSize = (paths: readonly StorePath[]): number => {
    if (!shared) return narSize(paths);
    const space = new FreedSpace((inode) => shared.has(inode));
    return paths.reduce((sum, path) => sum + space.add(textToBytes(physicalPath(store, path))), 0);
  };

  const holderCounts = new Map<StorePath, number>();
  const closureOf = (paths: readonly StorePath[]): Set<StorePath> => {
    const closure = new Set(paths);
    for (const path of closure) for (const edge of graph.get(path)!.edges) closure.add(edge.path);
    return closure;
  };
  for (const paths of held.values()) {
    for (const path of closureOf(paths)) holderCounts.set(path, (holderCounts.get(path) ?? 0) + 1);
  }
  const usages = [...held].map(([holder, paths]) => {
    const closure = [...closureOf(paths)];
    const exclusiveSize = diskSize(closure.filter((path) => holderCounts.get(path) === 1));
    return { holder, paths: [...new Set(paths)], closureSize: narSize(closure), exclusiveSize };
  });
  return usages.sort((a, b) => b.exclusiveSize - a.exclusiveSize);
}

/** For each root that keeps `target`, a shortest chain to it. None if it is garbage. */
export async function whyAlive(store: Store, target: StorePath, settings: Settings): Promise<Chain[]> {
  const roots = await rootsKeeping(store, [target], settings);
  const graph = await closureGraph(
    store,
    roots.map(({ path }) => path),
    keptEdges(settings),
  );
  const keepers = new Map<StorePath, { keeper: StorePath; edge: Edge }[]>();
  for (const [keeper, { edges }] of graph) {
    for (const edge of edges)
      keepers
        .set(edge.path, keepers.get(edge.path) ?? [])
        .get(edge.path)!
        .push({ keeper, edge });
  }
  const towardsTarget = new Map<StorePath, Edge | undefined>([[target, undefined]]);
  for (const path of towardsTarget.keys()) {
    for (const { keeper, edge } of keepers.get(path) ?? [])
      if (!towardsTarget.has(keeper)) towardsTarget.set(keeper, edge);
  }

  const chains = roots
    .filter(({ path }) => towardsTarget.has(path))
    .map(({ holder, path }) => {
      const steps: Chain["steps"][number][] = [{ path, kind: "root" }];
      for (let edge; (edge = towardsTarget.get(steps.at(-1)!.path));) steps.push(edge);
      return { holder, steps };
    });
  return chains.sort((a, b) => a.steps.length - b.steps.length);
}

async function validRoots(store: Store): Promise<Root[]> {
  const roots = await requireCapability(store, "collector").findRoots();
  const valid = await store.queryValidPaths(roots.map(({ path }) => path));
  return roots.filter(({ path }) => valid.has(path));
}
