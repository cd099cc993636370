// What the hook on cd reads. It is all in the user's state folder, and none of it is code.
import { existsSync, readFileSync, rmdirSync, rmSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Context } from "../../system/context.ts";
import { replaceFile, uniqueSuffix } from "../../system/files/atomic-files.ts";
import { differingFiles, type Files, readFiles, sameFiles, writeFiles } from "../files/read-and-write.ts";
import { type Project, trustedFolder } from "../project.ts";
import type { Variables } from "../variables.ts";

/** Whether the user has trusted this very folder, and not just one that was at its path before. */
export function isTrusted(project: Project): boolean {
  const { environmentFile, folder } = project;
  if (!existsSync(environmentFile) || !existsSync(folder)) return false;
  return readFileSync(environmentFile, "utf8").split("/", 2)[1] === folderIdentity(project);
}

/** The inode, which a new folder often inherits, and the time of birth, as the hook gets them from `stat`. */
function folderIdentity({ folder }: Project): string {
  const { ino, birthtimeNs } = statSync(folder, { bigint: true });
  const digits = String(birthtimeNs).padStart(10, "0");
  return `${ino}-${digits.slice(0, -9)}.${digits.slice(-9)}`;
}

function syncedFolder(project: Project): string {
  return join(project.state, "synced");
}

/** The two files as they were when the tools were last made from them. */
export function syncedFiles(project: Project): Files {
  return readFiles(syncedFolder(project));
}

/** The files that the last rollback left in place, although they ask for other tools. */
export function keptFiles(project: Project): Files {
  return readFiles(join(project.state, "kept"));
}

/** `present` are the files that the project has now. */
export function noteSynced(project: Project, synced: Files, present: Files): void {
  const folder = syncedFolder(project);
  writeFiles(folder, synced, differingFiles(synced, syncedFiles(project)));
  writeFiles(join(project.state, "kept"), sameFiles(synced, present) ? {} : present);
  // A shell makes this file once it has compared the copies with the project's files.
  rmSync(join(folder, "checked"), { force: true });
}

/** Trusts the project. Shells that are in it load it again at their next prompt. */
export function writeEnvironment(project: Project, variables: Variables): void {
  const records = [
    `${basename(project.state)}/${folderIdentity(project)}/${uniqueSuffix()}`,
    ...[...variables].map(([name, value]) => `${name}=${value}`),
  ];
  replaceFile(project.environmentFile, records.map((record) => `${record}\0`).join(""), {
    mode: 0o600,
    durable: true,
  });
}

export function distrust({ environmentFile }: Project, context: Pick<Context, "directories">): void {
  rmSync(environmentFile, { force: true });
  try {
    for (let folder = dirname(environmentFile); folder !== trustedFolder(context); folder = dirname(folder))
      rmdirSync(folder);
  } catch {
    // It leads to another project too.
  }
}
