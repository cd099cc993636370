// Changing firn.lock, firn.json and the tools as one. The change is noted first, and is made once the last
// file is written. If Firn dies before that, the next command undoes it, and if after, completes it.
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { withChangeLock } from "../../profile/change-lock.ts";
import {
  generationLink,
  listFolder,
  pointAt,
  withProfileLock,
} from "../../profile/generations/generations.ts";
import { exists } from "../../profile/profile.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { differingFiles, type Files, readFiles, sameFiles, writeFiles } from "../files/read-and-write.ts";
import { parseProjectFile } from "../files/firn-json.ts";
import type { Project } from "../project.ts";
import { ownerFile, readRecord, writeRecord } from "../records.ts";
import { distrust, isTrusted, noteSynced, writeEnvironment } from "../cd-hook/trust-and-state.ts";

export interface Transaction {
  /** The generation that becomes current. With null, the project is left as if it had never been synced. */
  readonly generation: number | null;
  /** The project's files, now and afterwards. */
  readonly from: Files;
  readonly to: Files;
  /** The files that the generation was made from. They are `to`, unless a rollback leaves edits in place. */
  readonly synced: Files;
  /** Whether the hook on cd may use the project from now on. */
  readonly trust: boolean;
}

function pendingFile(project: Project): string {
  return join(project.state, "pending.json");
}

/** Runs `work` while no other command changes the project, after any change that was cut short is settled. */
export function withProjectLock<T>(
  project: Project,
  context: Context,
  { dryRun }: { readonly dryRun?: boolean },
  work: () => T | Promise<T>,
): Promise<T> {
  const subject = `the project '${project.folder}'`;
  return withChangeLock(project.state, context, { subject, dryRun }, async () => {
    if (dryRun) return work();
    // A shell would otherwise use this folder's tools on the trust that an earlier one at its path was given.
    if (!isTrusted(project)) distrust(project, context);
    const outcome = await settle(project, context);
    if (outcome) context.events.notice(`the project's last change was cut short, and is now ${outcome}`);
    return work();
  });
}

/** The files, for a command that only reads. It waits only for a change that is being written just now. */
export async function readSettledFiles(project: Project, context: Context): Promise<Files> {
  const files = readFiles(project.folder);
  if (!existsSync(pendingFile(project))) return files;
  return withProjectLock(project, context, {}, () => readFiles(project.folder));
}

/** Runs `work`, which calls `begin` once the generation exists. The caller holds the project's lock. */
export async function transact<T>(
  project: Project,
  context: Context,
  work: (begin: (transaction: Transaction) => void) => T | Promise<T>,
): Promise<T> {
  try {
    return await work((transaction) => {
      const { from, to } = transaction;
      writeRecord(pendingFile(project), transaction);
      if (!sameFiles(from, readFiles(project.folder))) throw editedMeanwhile();
      writeFiles(project.folder, to, differingFiles(from, to));
    });
  } finally {
    // A change that has begun is brought to an end even after Ctrl-C.
    await settle(project, { ...context, signal: new AbortController().signal });
  }
}

export function editedMeanwhile(): FirnError {
  return new FirnError(
    "invalid-project",
    "the project's files were edited just now, so nothing was changed",
    {
      hint: "run the command again",
    },
  );
}

async function settle(project: Project, context: Context): Promise<"complete" | "undone" | undefined> {
  const pending = readRecord<Transaction>(pendingFile(project));
  if (!pending) return undefined;
  const { generation, from, to } = pending;
  for (const name of listFolder(project.folder))
    if (/^\.firn\.(json|lock)\.tmp-/.test(name)) rmSync(join(project.folder, name), { force: true });

  const files = readFiles(project.folder);
  const isMade = await withProfileLock(project.profile, context, {}, () => {
    if (!sameFiles(files, to)) return false;
    if (generation === null) return true;
    if (!exists(generationLink(project.profile, generation))) return false;
    pointAt(project.profile, generation);
    return true;
  });
  if (!isMade) {
    const written = differingFiles(files, from);
    // What a person has edited since is not Firn's to undo.
    if (!written.some((name) => differingFiles(files, to).includes(name)))
      writeFiles(project.folder, from, written);
  } else if (generation === null) {
    clearState(project, context);
  } else {
    publish(project, pending);
  }
  rmSync(pendingFile(project), { force: true });
  return isMade ? "complete" : "undone";
}

/** Tells shells and `firn exec` what the current generation stands for. */
export function publish(
  project: Project,
  { to, synced, trust }: Pick<Transaction, "to" | "synced" | "trust">,
): void {
  noteSynced(project, synced, to);
  if (trust || isTrusted(project))
    writeEnvironment(project, parseProjectFile(synced["firn.json"]!, "firn.json").env);
}

/** Lets go of the project's tools, its history and the trust in it. */
export function clearState(project: Project, context: Context): void {
  distrust(project, context);
  rmSync(project.profile, { force: true });
  // The folder stays: the collector keeps what a profile held whose folder is gone, since it may have moved.
  for (const name of listFolder(project.state))
    if (name !== ownerFile) rmSync(join(project.state, name), { recursive: true, force: true });
}
