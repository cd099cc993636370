// Locks a flake, and brings its flake.lock up to date.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { differenceOfBundled } from "../../fetch/firnpkgs.ts";
import { isBundled, isRelative } from "../../fetch/input.ts";
import { completeSource } from "../../fetch/source.ts";
import type { Store } from "../../store/store.ts";
import { type Context, withSettings } from "../../system/context.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import { checkFollows, findInput } from "./follows-and-overrides.ts";
import { FlakeLoader, type LoadedFlake } from "../loader.ts";
import {
  emptyLock,
  type LockedInput,
  lockedInputs,
  type LockNode,
  parseLock,
  printLock,
} from "./lock-file.ts";
import { computeLock } from "./keep-or-update-inputs.ts";
import type { FlakeReference } from "../reference.ts";
import { Registries } from "../registry/registry.ts";
import type { LockOptions, LockedFlake } from "./options-and-result.ts";
import { readWholeFile } from "../../system/files/whole-file.ts";

/** A loader whose registries include those of `--override-flake` and `--inputs-from`. */
export async function createLoader(
  options: LockOptions,
  store: Store,
  context: Context,
): Promise<FlakeLoader> {
  const entries = [...(options.overrideFlakes ?? [])];
  for (const reference of options.inputsFrom ?? []) {
    const { lock } = await lockFlake(
      reference,
      { write: false, overrideFlakes: options.overrideFlakes },
      store,
      context,
    );
    await completeLock(lock, context);
    for (const id of lock.inputs.keys()) {
      const { locked } = findInput(lock, [id]) as Partial<LockedInput>;
      if (locked && !isRelative(locked.input))
        entries.push({ from: { type: "indirect", id }, to: locked, final: true });
    }
  }
  return new FlakeLoader(
    store,
    context,
    new Registries(
      options.noRegistries ? withSettings(context, { "use-registries": false }) : context,
      entries,
    ),
  );
}

/** Fetches a flake and pins its inputs. Nothing is evaluated. */
export async function lockFlake(
  original: FlakeReference,
  options: LockOptions,
  store: Store,
  context: Context,
): Promise<LockedFlake> {
  const loader = await createLoader(options, store, context);
  const found = await loader.find(original);
  const flake = await loader.load(found);
  if (options.applyConfig && flake.declaration.config.size > 0) {
    await (await import("../nix-config.ts")).applyFlakeConfig(flake, loader);
  }

  const old = readOldLock(flake, options, loader);
  const lock = await computeLock(flake, options.recreate ? emptyLock() : old, options, loader);
  checkFollows(lock, loader.nameOf(flake, "flake.nix"));
  const locked = { ...flake, original, resolved: found.reference, lock, changes: [], hasUnsavedLock: false };
  if (options.write !== false) await completeLock(lock, context, store);
  // A checkout that overrides an input for one command is not hashed just to report that it differs.
  else if (!options.overrideInputs?.length) await completeLock(lock, context);
  if (printLock(lock) === printLock(old) && options.outputLockFile === undefined) return locked;
  return (await import("./write.ts")).saveLock(locked, old, options, loader);
}

/** Finds out the hashes and times of the inputs that are read in place. With a store, it does so for a lock file. */
export async function completeLock(lock: LockNode, context: Context, store?: Store): Promise<void> {
  for (const node of lockedInputs(lock)) {
    if (!node.source) continue;
    node.source = store
      ? await (await import("../../fetch/lock-source.ts")).lockSource(node.source, store, context)
      : await completeSource(node.source, context);
    node.locked = { ...node.locked, input: node.source.locked };
    if (isBundled(node.locked.input)) node.difference = differenceOfBundled(node.locked.input.narHash!);
  }
}

/** The reference that names exactly this flake. A local tree is hashed for it. */
export async function lockedReference(
  { source, resolved }: LockedFlake,
  context: Context,
): Promise<FlakeReference> {
  return { input: (await completeSource(source, context)).locked, dir: resolved.dir };
}

function readOldLock(flake: LoadedFlake, { referenceLockFile }: LockOptions, loader: FlakeLoader): LockNode {
  const { context } = loader;
  if (referenceLockFile !== undefined && !context.settings["allow-dirty"]) {
    throw new FirnError("usage", "--reference-lock-file needs the setting allow-dirty");
  }
  const own = flake.source.tree.kind === "local" ? loader.pathOf(flake, "flake.lock") : undefined;
  // The flake's own lock file counts even if git does not track it; otherwise its pins would be overwritten.
  const file =
    referenceLockFile === undefined ? own && existsSync(own) && own : resolve(context.cwd, referenceLockFile);
  if (!file) return loader.readLock(flake);
  try {
    return parseLock(readWholeFile(file), file, context.events);
  } catch (error) {
    throw toFirnError(error, `read the lock file '${file}'`);
  }
}
