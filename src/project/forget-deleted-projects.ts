// Letting go of the tools of projects whose folders are gone.
import { existsSync, rmSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { listFolder, listGenerations } from "../profile/generations/generations.ts";
import type { Pruned } from "../profile/generations/delete.ts";
import { forgetLink } from "../store/collector/add-root.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { errnoOf, hasCode } from "../system/errors.ts";
import { projectAt, projectsFolder } from "./project.ts";
import { type OwnerRecord, readOwner } from "./records.ts";
import { clearState, withProjectLock } from "./changes/transaction.ts";

export async function pruneProjects(
  store: Store,
  context: Context,
  options: { readonly dryRun?: boolean },
): Promise<Pruned[]> {
  const pruned: Pruned[] = [];
  for (const name of listFolder(projectsFolder(context))) {
    const owner = ownerOf(join(projectsFolder(context), name), context);
    if (!owner || !isGone(owner, context)) continue;
    const project = projectAt(owner.folder, context);
    await withProjectLock(project, context, options, () => {
      if (!isGone(owner, context)) return;
      const generations = listGenerations(project.profile);
      const roots = [project.profile, ...generations.map(({ link }) => link)];
      if (!options.dryRun) {
        clearState(project, context);
        for (const link of roots) forgetLink(store, link);
        rmSync(project.state, { recursive: true, force: true });
      }
      if (generations.length === 0) return;
      context.events.notice(`the project '${project.folder}' is gone, so its tools are no longer kept`);
      pruned.push({
        profile: project.profile,
        deleted: generations.map(({ number }) => number),
        roots,
      });
    });
  }
  return pruned;
}

function ownerOf(state: string, { events }: Context): OwnerRecord | undefined {
  try {
    return readOwner(state);
  } catch (error) {
    if (!hasCode(error, "invalid-project", "permission-denied")) throw error;
    events.warn(`${error.message}; that project's tools are kept`);
    return undefined;
  }
}

/** A project that has moved with the home folder is kept until it has been synced in its new place. */
function isGone({ folder, home }: OwnerRecord, context: Context): boolean {
  if (mayExist(folder)) return false;
  if (!folder.startsWith(`${home}/`)) return true;
  const moved = join(context.directories.home, relative(home, folder));
  return !mayExist(moved) || existsSync(projectAt(moved, context).profile);
}

/** A folder that cannot be reached is not taken for deleted. */
function mayExist(folder: string): boolean {
  try {
    return statSync(folder).isDirectory();
  } catch (error) {
    return errnoOf(error) !== "ENOENT" && errnoOf(error) !== "ENOTDIR";
  }
}
