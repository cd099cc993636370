// Decides where a builder's outputs appear, and sees to it that nothing unregistered stays there.
import { mkdirSync, renameSync } from "node:fs";
import { knownPath } from "../../formats/derivation/derivation.ts";
import { zeroHash } from "../../formats/hash.ts";
import { outputPathName } from "../../formats/store-directory.ts";
import { hashPartOf, nameOf, type StorePath } from "../../formats/store-path.ts";
import { physicalPath, requireCapability, type Store } from "../../store/store.ts";
import { uniqueSuffix } from "../../system/files/atomic-files.ts";
import { removeTree } from "../../system/files/disk-trees.ts";
import type { BuildTask, Outputs } from "../task.ts";
import type { Trash } from "./delete-leftovers.ts";

export interface Staging {
  /** What the builder calls each output. Where that is not its final path, it is rewritten afterwards. */
  readonly scratch: Outputs;
  /** The folder of this machine in which the builder's outputs appear. */
  readonly outputFolder: string;
  /** A private folder on the store's file system. */
  readonly stagingFolder: string;
}

/** `writesToStore` is for a builder with no sandbox to give it a store of its own. */
export async function withStaging<T>(
  store: Store,
  task: BuildTask,
  { writesToStore, trash }: { writesToStore: boolean; trash: Trash },
  work: (staging: Staging) => Promise<T>,
): Promise<T> {
  const scratch = await scratchPaths(store, task, writesToStore);
  await store.roots?.addTemporary(scratch.values());
  const stagingFolder = `${physicalPath(store, task.drvPath)}.chroot`;
  const ownStore = `${stagingFolder}/store`;
  const { physicalDirectory } = requireCapability(store, "files");
  const outputFolder = writesToStore ? physicalDirectory : ownStore;

  const removeUnregistered = async (): Promise<void> => {
    if (!writesToStore) return;
    const valid = await store.queryValidPaths(scratch.values());
    for (const path of scratch.values()) if (!valid.has(path)) removeTree(physicalPath(store, path));
  };
  // A run that was killed may have left something.
  await removeUnregistered();
  removeTree(stagingFolder);
  mkdirSync(stagingFolder, { mode: 0o700 });
  try {
    mkdirSync(ownStore);
    return await work({ scratch, outputFolder, stagingFolder });
  } finally {
    // Once the locks are released, the folder's name is another build's to use.
    const aside = `${physicalDirectory}/${hashPartOf(task.drvPath)}-trash-${uniqueSuffix()}`;
    renameSync(stagingFolder, aside);
    trash.discard(aside);
    await removeUnregistered();
  }
}

/** An output gets a made-up path if its own is not known yet, or is taken and in the builder's reach. */
async function scratchPaths(
  store: Store,
  { drvPath, derivation }: BuildTask,
  writesToStore: boolean,
): Promise<Outputs> {
  const madeUp = (subject: string, name: string): StorePath =>
    store.directory.makePath(`rewrite:${drvPath}:${subject}`, zeroHash("sha256"), name);
  const scratch = new Map<string, StorePath>();
  for (const [name, output] of derivation.outputs) {
    const path = knownPath(output) ?? madeUp(`name:${name}`, outputPathName(derivation.name, name));
    const isTaken = writesToStore && (await store.queryPathInfo(path));
    scratch.set(name, isTaken ? madeUp(path, nameOf(path)) : path);
  }
  return scratch;
}
