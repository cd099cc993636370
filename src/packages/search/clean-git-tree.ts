// Git has looked at every file of a clean work tree already, so the index need not do so again.
import { lstatSync } from "node:fs";
import type { Observation } from "../../eval/cache/observations.ts";
import type { Source } from "../../fetch/source.ts";
import { type ByteString, bytesToFsPath, textToBytes } from "../../system/text/bytes.ts";
import { clockResolution } from "../../system/files/stamps.ts";
import { hasFilters } from "../../fetch/git/gitattributes.ts";

/** A folder whose files were those of a commit, at some moment after `since`. */
export interface CleanTree {
  readonly root: string;
  readonly rev: string;
  readonly since: number;
  readonly tracked: readonly ByteString[] | undefined;
}

export function cleanTreeOf({ tree, locked, hasSkipped }: Source, since: number): CleanTree | undefined {
  const isClean = tree.kind === "local" && locked.type === "git" && locked.rev !== undefined && !hasSkipped;
  return isClean ? { root: tree.root, rev: String(locked.rev), since, tracked: tree.tracked } : undefined;
}

/** Leaves out what the commit stands for: the files of its tree that have not been touched since git looked. */
export function beyondCommit(
  observations: readonly Observation[],
  { root, since, tracked }: CleanTree,
): readonly Observation[] {
  if (hasFilters({ root, tracked })) return observations;
  const prefix = textToBytes(`${root}/`);
  return observations.filter((observation) => {
    if (!("path" in observation) || !observation.path.startsWith(prefix)) return true;
    const changed = lstatSync(bytesToFsPath(observation.path), { throwIfNoEntry: false })?.ctimeMs;
    return changed === undefined || changed > since - clockResolution;
  });
}
