// Decides what becomes of a lock that differs from its file, and writes it.
import { existsSync, realpathSync, statSync } from "node:fs";
import { posix, resolve } from "node:path";
import { Repository } from "../../fetch/git/repository.ts";
import { isLocked, isRelative } from "../../fetch/input.ts";
import { addSource } from "../../fetch/source.ts";
import { replaceFile } from "../../system/files/atomic-files.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { listOf } from "../../system/text/suggestions.ts";
import type { FlakeLoader } from "../loader.ts";
import type { LockedFlake, LockOptions } from "./options-and-result.ts";
import { describeChanges, diffLocks } from "./diff.ts";
import { type LockedInput, lockedInputs, type LockNode, printLock } from "./lock-file.ts";
import { showFlakeReference } from "../reference.ts";

/** Writes the flake's lock if that is wanted and possible, and returns the flake as it then is. */
export async function saveLock(
  locked: LockedFlake,
  old: LockNode,
  options: LockOptions,
  loader: FlakeLoader,
): Promise<LockedFlake> {
  const { store, context } = loader;
  const flake = { ...locked, changes: diffLocks(old, locked.lock) };
  const name = showFlakeReference(flake.original);
  const withChanges = (heading: string): string => [heading, ...describeChanges(flake.changes)].join("\n");
  if (options.write === false) {
    context.events.warn(withChanges(`not writing modified lock file of flake '${name}':`));
    return { ...flake, hasUnsavedLock: true };
  }

  if (options.frozen) throw frozenError(flake, loader);
  const file = lockFileToWrite(flake, options, loader);
  const unpinned = lockedInputs(flake.lock).find((node) => !isPinned(node, context));
  if (unpinned) {
    const message = `not writing the lock file '${file}', because it has an unlocked input ('${showFlakeReference(unpinned.locked)}')`;
    const hint = "commit that input's changes, or pass --allow-dirty-locks";
    if (options.mustWrite) throw new FirnError("lock-file-outdated", message, { hint });
    if (context.settings["warn-dirty"]) context.events.warn(message, hint);
    return flake;
  }

  const existed = existsSync(file);
  if (options.dryRun) {
    context.events.warn(withChanges(`would ${existed ? "update" : "create"} the lock file '${file}':`));
    return { ...flake, hasUnsavedLock: true };
  }

  // A folder that a lock pins can change at any time, after which only the store has what was pinned.
  for (const { source } of lockedInputs(flake.lock)) if (source) await addSource(source, store, context);
  const mode = existed ? statSync(file).mode & 0o777 : undefined;
  replaceFile(existed ? realpathSync(file) : file, printLock(flake.lock), { durable: true, mode });
  context.events.notice(withChanges(`${existed ? "updated" : "created"} the lock file '${file}':`));
  if (options.outputLockFile !== undefined) return flake;

  recordInGit(flake, existed, options, context);
  loader.forget();
  return { ...flake, ...(await loader.load(await loader.find(flake.original))) };
}

function frozenError(flake: LockedFlake, loader: FlakeLoader): FirnError {
  const inputs = flake.changes.length > 0 ? ` for ${listOf(flake.changes.map(({ input }) => input))}` : "";
  const message = `'${loader.nameOf(flake, "flake.nix")}' requires lock file changes${inputs}, which --no-update-lock-file forbids`;
  return new FirnError("lock-file-outdated", message, { hint: "run 'firn flake lock'" });
}

function lockFileToWrite(
  flake: LockedFlake,
  { outputLockFile, commit }: LockOptions,
  loader: FlakeLoader,
): string {
  if (outputLockFile !== undefined) {
    if (commit) throw new FirnError("usage", "--commit-lock-file and --output-lock-file do not go together");
    return resolve(loader.context.cwd, outputLockFile);
  }
  if (isEditable(flake, loader)) return loader.pathOf(flake, "flake.lock");
  throw new FirnError(
    "lock-file-outdated",
    `cannot write modified lock file of flake '${showFlakeReference(flake.original)}', which is not a folder of yours`,
    {
      hint: "pass --no-write-lock-file to go on with a lock in memory",
    },
  );
}

/** Whether the flake was named as a folder of the user's, rather than as a revision, a download or an id. */
function isEditable(flake: LockedFlake, loader: FlakeLoader): boolean {
  const { input } = flake.original;
  const isWorkTree = input.type === "git" && input.url.startsWith("file:") && !input.ref && !input.rev;
  const isInStore = loader
    .pathOf(flake, "flake.lock")
    .startsWith(`${loader.store.files?.physicalDirectory}/`);
  return (isWorkTree || input.type === "path") && !isInStore;
}

function isPinned({ locked: { input } }: LockedInput, { settings }: Context): boolean {
  return (
    isRelative(input) || isLocked(input) || (settings["allow-dirty-locks"] && input.narHash !== undefined)
  );
}

/** Makes a new lock file visible to the flake, and commits it if that is wanted. */
function recordInGit(flake: LockedFlake, existed: boolean, { commit }: LockOptions, context: Context): void {
  const { input } = flake.original;
  if (input.type !== "git") return;
  const repository = Repository.at(input.url, context);
  const file = posix.join(flake.dir, "flake.lock");
  if (repository.attempt(["check-ignore", "--quiet", "--", file]).status === 0) return;
  // This fails for a flake within a submodule, whose lock file belongs to another repository.
  const added = repository.attempt(["--literal-pathspecs", "add", "--intent-to-add", "--", file]);
  if (added.status !== 0) context.events.warn(`cannot add '${file}' to git: ${added.stderr.trim()}`);
  if (!commit) return;

  const summary = context.settings["commit-lock-file-summary"] || `${file}: ${existed ? "Update" : "Add"}`;
  const message = [summary, "", "Flake lock file updates:", "", ...describeChanges(flake.changes), ""].join(
    "\n",
  );
  repository.run(["--literal-pathspecs", "commit", "--quiet", "--file=-", "--", file], { input: message });
  context.events.notice(`committed new revision '${repository.commit("HEAD")}'`);
}
