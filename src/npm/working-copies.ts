// The copies that programs from npm run from. Their launchers make them, and each lasts as long as its original.
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { removeTree } from "../system/files/disk-trees.ts";

/** Below the user's cache folder. Launchers in the store hold this name. */
export const workingCopiesFolder = "firn/npm-copies";

/** Deletes the copies of what has left the store. The `original` link spares those of the user's other stores. */
export async function removeUnusedCopies(store: Store, { directories }: Context): Promise<void> {
  const folder = join(directories.cache, workingCopiesFolder);
  if (!existsSync(folder)) return;
  for (const name of readdirSync(folder)) {
    const path = store.directory.tryParse(join(store.directory.path, name));
    if (!path || existsSync(join(folder, name, "original")) || (await store.queryPathInfo(path))) continue;
    removeTree(join(folder, name));
  }
}
