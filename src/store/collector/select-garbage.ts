// Which dead paths a collection deletes.
import type { StoreDirectory } from "../../formats/store-directory.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { FirnError } from "../../system/errors.ts";
import { sortTopologically } from "../closure/closure.ts";
import type { CollectOptions } from "../store.ts";
import type { GraphNode, StoreGraph } from "./live-paths.ts";

/** Each comes before its references, so that the store is whole wherever the collection stops. */
export function selectGarbage(
  graph: StoreGraph,
  options: CollectOptions,
  directory: StoreDirectory,
): GraphNode[] {
  const dead = sortTopologically(graph.deadNodes());
  if (!options.only) return dead.reverse();

  const named = new Set(options.only);
  const refuse = (error: FirnError): false => {
    if (options.skipAlive) return false;
    throw error;
  };
  for (const path of named) {
    const holder = graph.alive.get(path);
    if (holder === undefined) continue;
    refuse(stillAlive(directory.print(path), `'${holder}' holds it`));
    named.delete(path);
  }
  if (options.withReferrers) {
    for (const { path, references } of dead)
      if (references.some((other) => named.has(other))) named.add(path);
  }

  /** For each path that must stay, a path that refers to it and stays. */
  const keepers = new Map<StorePath, StorePath>();
  return dead.reverse().filter(({ path, references }) => {
    const keeper = keepers.get(path);
    if (named.has(path) && !keeper) return true;
    for (const reference of references) keepers.set(reference, path);
    return named.has(path) && refuse(stillReferred(directory.print(path), directory.print(keeper!)));
  });
}

export function stillAlive(path: string, reason: string): FirnError {
  return new FirnError("path-alive", `cannot delete '${path}', as it is still alive: ${reason}`, {
    hint: `'firn store why-alive ${path}' shows the chain`,
    details: { path },
  });
}

function stillReferred(path: string, referrer: string): FirnError {
  return new FirnError("path-alive", `cannot delete '${path}', as '${referrer}' still refers to it`, {
    hint: "no root holds that either, so 'firn store delete --also-referrers' deletes both",
    details: { path },
  });
}
