// What a lock file records of a source must be something that another machine can fetch.
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { hasFilters } from "./git/gitattributes.ts";
import { localHistory } from "./git/commit-time-and-count.ts";
import { fetchRevision } from "./git/fetch-commit.ts";
import { completeSource, type Source } from "./source.ts";

/**
 * The source with nothing pending. An unchanged work tree becomes its commit, from which line ends, filters,
 * file modes or a sparse checkout may make it differ.
 */
export async function lockSource(source: Source, store: Store, context: Context): Promise<Source> {
  const { tree, commit } = source;
  if (!commit || tree.kind !== "local") return completeSource(source, context);
  if (!commit.lfs && hasFilters(tree)) {
    context.events.warn(
      `'${tree.root}' is locked as it was committed, without what git's filters make of its files`,
      "for files in Git LFS, add lfs=1 to the input",
    );
  }
  const fetched = await fetchRevision(commit, store, context);
  const count = commit.shallow
    ? {}
    : { revCount: localHistory(commit, "revCount", context, { isWorkTree: true }) };
  const { narHash, lastModified } = fetched.locked;
  return { tree: fetched.tree, locked: { ...commit, ...count, narHash, lastModified } };
}
