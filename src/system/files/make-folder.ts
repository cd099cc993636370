import { chmodSync, mkdirSync, statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { errnoOf } from "../errors.ts";
import { isMangled, notUtf8, requireUtf8 } from "./names.ts";

export interface SharingOptions {
  /** It is a part of a store, which every user may read, however strict the umask is. */
  readonly shared?: boolean;
}

/** No umask lets others write to what Firn makes: they could change which programs the user runs. */
export const folderMode = 0o755;
export const fileMode = 0o644;

/** `mkdir -p`. Node's own never returns where a folder exists but can have no entries, as in /proc. */
export function makeFolder(path: string, options: SharingOptions = {}): void {
  requireUtf8(path);
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  // It would be a look-alike, beside the folder that was meant.
  if (isMangled(basename(path))) throw notUtf8(path);
  if (dirname(path) !== path) makeFolder(dirname(path), options);
  try {
    mkdirSync(path, folderMode);
    if (options.shared) chmodSync(path, folderMode);
  } catch (error) {
    // Another process may have been quicker.
    if (errnoOf(error) !== "EEXIST" || !statSync(path).isDirectory()) throw error;
  }
}
