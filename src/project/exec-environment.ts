import { existsSync } from "node:fs";
import type { Workspace } from "../packages/workspace.ts";
import type { Context } from "../system/context.ts";
import type { Environment } from "../system/process/environment.ts";
import { sameFiles } from "./files/read-and-write.ts";
import { variablesOf } from "./changes/result.ts";
import type { Project } from "./project.ts";
import { keptFiles, syncedFiles } from "./cd-hook/trust-and-state.ts";
import { isSynced } from "./status.ts";
import { readSettledFiles } from "./changes/transaction.ts";
import { environmentIn } from "./variables.ts";

/** The environment of a program in the project. Missing tools are installed as locked; no file is written, and no trust given. */
export async function prepareEnvironment(
  project: Project,
  openWorkspace: () => Promise<Workspace>,
  context: Context,
): Promise<Environment> {
  const files = await readSettledFiles(project, context);
  if (existsSync(project.profile) && sameFiles(files, keptFiles(project))) {
    context.events.warn(
      "the project's tools were rolled back",
      "'firn sync' returns to what its files ask for",
    );
  } else if (!isSynced(project, files)) {
    const { changeProject } = await import("./changes/add-remove-upgrade-sync.ts");
    await changeProject(
      await openWorkspace(),
      project,
      { kind: "sync", frozen: true },
      { command: "firn exec" },
    );
  }
  return environmentIn(project, variablesOf(syncedFiles(project)), context.env);
}
