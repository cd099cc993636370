import type { LoadedFlake } from "../loader.ts";
import type { LockChange } from "./diff.ts";
import type { LockNode } from "./lock-file.ts";
import type { LockRequest } from "./keep-or-update-inputs.ts";
import type { FlakeReference } from "../reference.ts";
import type { RegistryEntry } from "../registry/registry-file.ts";

/** Plain data. With none of it, a flake's lock file is completed and written, as Nix's commands do. */
export interface LockOptions extends LockRequest {
  /** False to keep a changed lock in memory only. */
  readonly write?: boolean;
  /** Fail wherever writing would, but only say what would be written. */
  readonly dryRun?: boolean;
  /** Fail if the lock file would have to change. */
  readonly frozen?: boolean;
  /** Ignore the old lock file, and so update every input. */
  readonly recreate?: boolean;
  /** Fail, rather than warn, if the lock cannot be written because an input is not pinned. */
  readonly mustWrite?: boolean;
  readonly commit?: boolean;
  readonly referenceLockFile?: string;
  readonly outputLockFile?: string;
  /** Apply the flake's `nixConfig`, as far as the user consents, to the context's settings. */
  readonly applyConfig?: boolean;
  readonly noRegistries?: boolean;
  /** Registry entries that win over all others. */
  readonly overrideFlakes?: readonly RegistryEntry[];
  /** Flakes whose locked inputs become such entries. */
  readonly inputsFrom?: readonly FlakeReference[];
}

/** A flake with its inputs pinned. */
export interface LockedFlake extends LoadedFlake {
  readonly original: FlakeReference;
  /** `original` after the registries. */
  readonly resolved: FlakeReference;
  readonly lock: LockNode;
  /** How `lock` differs from the file that was there. */
  readonly changes: readonly LockChange[];
  /** The lock is not the one in the source, so the source's commit does not describe this flake. */
  readonly hasUnsavedLock: boolean;
}
