// What a commit's history says of it: its time and its number.
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { type GitInput, nullRevision } from "../input.ts";
import { CacheEntry } from "../cache.ts";
import { Repository } from "./repository.ts";

/** When a commit was made, in seconds. */
export function commitTime(repository: Repository, rev: string): number {
  const commit = repository.run(["cat-file", "commit", rev]).toString();
  return Number(/^committer .*> (\d+) /m.exec(commit)?.[1] ?? 0);
}

/** How many commits lead to this one, itself included. As in Nix, a shallow work tree counts those that it has. */
export function countCommits(repository: Repository, rev: string, { isWorkTree = false } = {}): number {
  const count = (): number => Number(repository.run(["rev-list", "--count", rev, "--"]));
  if (repository.query(["rev-parse", "--is-shallow-repository"]) === "true") {
    if (isWorkTree) return count();
    throw new FirnError("fetch-failed", `'${repository.folder}' is a shallow clone, so it has no revCount`, {
      hint: "add shallow=1 to the input, or run 'git fetch --unshallow'",
    });
  }
  const known = new CacheEntry<number>(repository.context, ["revCount", rev]);
  return known.value ?? known.remember(count());
}

/** An attribute of an input that was fetched from a repository on this machine. */
export function localHistory(
  locked: GitInput,
  name: "revCount" | "lastModified",
  context: Context,
  options: { readonly isWorkTree: boolean },
): number {
  const rev = locked.rev ?? locked.dirtyRev?.replace(/-dirty$/, "") ?? nullRevision;
  if (rev === nullRevision) return 0;
  const repository = Repository.at(locked.url, context);
  return name === "revCount" ? countCommits(repository, rev, options) : commitTime(repository, rev);
}
