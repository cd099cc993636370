// Undoing a project's last change. It needs no network and evaluates nothing.
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { compareManifests } from "../../profile/manifest/compare.ts";
import { type Generation, listGenerations } from "../../profile/generations/generations.ts";
import type { StoreOpener } from "../../profile/manifest/read.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { installedIn } from "../asked-and-installed.ts";
import { differingFiles, type Files, readFiles } from "../files/read-and-write.ts";
import { changedVariables, type ProjectChange } from "./result.ts";
import type { Project } from "../project.ts";
import { readChange } from "../records.ts";
import { syncedFiles } from "../cd-hook/trust-and-state.ts";
import { transact, withProjectLock } from "./transaction.ts";

/** The last change, and where undoing it leads. */
interface Undo {
  readonly previous: number;
  readonly generation: number | null;
  /** The files as the change left them, and as it found them. */
  readonly written: Files;
  readonly found: Files;
  /** The files that the earlier generation was made from. */
  readonly synced: Files;
}

/** Returns to the earlier tools, and to the earlier files unless they were edited since. */
export function rollBackProject(
  project: Project,
  openStore: StoreOpener,
  context: Context,
  { dryRun = false }: { readonly dryRun?: boolean } = {},
): Promise<ProjectChange> {
  const { folder, profile } = project;
  return withProjectLock(project, context, { dryRun }, async () => {
    const { previous, generation, written, found, synced } = findUndo(project);
    const from = readFiles(folder);
    const edited = differingFiles(from, written).toSorted();
    const to = edited.length === 0 ? found : from;
    const earlier = generation === null ? new Map() : await installedIn(profile, openStore, generation);
    const change = {
      project: folder,
      profile,
      previous,
      generation,
      changes: compareManifests(await installedIn(profile, openStore), earlier),
      variables: changedVariables(syncedFiles(project), synced),
      files: differingFiles(from, to).toSorted(),
      dryRun,
    };
    if (!dryRun)
      await transact(project, context, (begin) => begin({ generation, from, to, synced, trust: false }));
    if (edited.length > 0) {
      context.events.warn(
        `${edited.join(" and ")} ${edited.length > 1 ? "were" : "was"} edited since, so only the tools go back`,
        "'firn sync' returns to what the files ask for",
      );
    }
    return change;
  });
}

function findUndo(project: Project): Undo {
  const generations = listGenerations(project.profile);
  const current = generations.find((generation) => generation.current);
  const changed = current && beforeStoreMove(project, current, generations);
  const last = changed && readChange(project, changed.number);
  if (!last) throw nothingToUndo("no change to the project is on record here");
  const undo = { previous: current.number, written: last.after, found: last.before, synced: last.synced };
  if (last.previous === null) return { ...undo, generation: null };

  const parent = generations.find(({ number, link }) => number === changed.parent && existsSync(link));
  if (parent?.number === last.previous) return { ...undo, generation: last.previous };
  // The generations in between are deleted, so the way back leads further than this one change.
  const earlier = parent && readChange(project, parent.number)?.after;
  if (!earlier) throw nothingToUndo("the project's earlier generations have been deleted");
  return { ...undo, generation: parent.number, found: earlier, synced: earlier };
}

/** `firn store move` adds a generation, in another store, that is no change to the project. */
function beforeStoreMove(project: Project, generation: Generation, all: readonly Generation[]): Generation {
  const parent = all.find(({ number }) => number === generation.parent);
  const isMove = parent && dirname(parent.target) !== dirname(generation.target);
  return isMove && !readChange(project, generation.number)
    ? beforeStoreMove(project, parent, all)
    : generation;
}

function nothingToUndo(reason: string): FirnError {
  return new FirnError("generation-not-found", `there is nothing to roll back: ${reason}`, {
    hint: "to return to an older firn.json and firn.lock, check them out and run 'firn sync'",
  });
}
