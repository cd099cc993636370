// Whole trees on the disk, whatever their permissions and however their names are encoded.
import { chmodSync, closeSync, lstatSync, openSync, rmdirSync, unlinkSync } from "node:fs";
import { rmdir, unlink } from "node:fs/promises";
import { syncPath } from "./atomic-files.ts";
import { type ByteString, bytesToFsPath, bytesToText, textToBytes } from "../text/bytes.ts";
import { mapConcurrently } from "../concurrency.ts";
import { errnoOf, toFirnError } from "../errors.ts";
import { diskTree, type FileTree, type FileType } from "./file-tree.ts";
import { slowSystemCall } from "../process/libc.ts";

export interface TreeEntry {
  readonly path: ByteString;
  readonly type: FileType;
}

/** Every node at and below `root`. A folder is listed only after it has been yielded. */
export function* walkTree(root: ByteString, tree: FileTree = diskTree): Generator<TreeEntry> {
  const status = tree.stat(root);
  const pending: TreeEntry[] = status ? [{ path: root, type: status.type }] : [];
  for (let entry; (entry = pending.pop());) {
    yield entry;
    if (entry.type !== "directory") continue;
    for (const [name, type] of tree.list(entry.path)) {
      pending.push({ path: `${entry.path}/${name}` as ByteString, type });
    }
  }
}

/** Deletes a file or a tree, read-only folders included. It need not exist. */
export function removeTree(path: string): void {
  try {
    const { files, folders } = openUp(textToBytes(path));
    for (const file of files) unlinkSync(file);
    for (const folder of folders) rmdirSync(folder);
  } catch (error) {
    throw toFirnError(error, `delete '${path}'`);
  }
}

/** `removeTree` on Node's I/O threads, for much to delete: an unlink mostly waits for the disk. */
export async function removeTreeInParallel(root: ByteString): Promise<void> {
  try {
    const { files, folders } = openUp(root);
    await mapConcurrently(files, unlinksAtOnce, unlink);
    for (const folder of folders) await rmdir(folder);
  } catch (error) {
    throw toFirnError(error, `delete '${bytesToText(root)}'`);
  }
}

const unlinksAtOnce = 8;

/** Makes a tree's folders writable and lists its nodes, each folder after those in it. */
function openUp(root: ByteString): Record<"files" | "folders", (string | Buffer)[]> {
  const files = [];
  const folders = [];
  for (const { path, type } of walkTree(root)) {
    const node = bytesToFsPath(path);
    if (type === "directory") {
      makeEnterable(node);
      folders.push(node);
    } else {
      files.push(node);
    }
  }
  return { files, folders: folders.reverse() };
}

function makeEnterable(folder: string | Buffer): void {
  try {
    chmodSync(folder, 0o700);
  } catch (error) {
    // Another user's folder may still be empty or writable.
    if (errnoOf(error) !== "EPERM") throw error;
  }
}

/** Whether anything is at `path`, be it a dangling symlink. */
export function entryExists(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

const syncfs = slowSystemCall<[fd: number]>("syncfs", ["int"]);

/** Beyond this many files one `syncfs` is quicker, though it also waits for other programs' writes. */
const mostSingleSyncs = 24;

/** Makes the trees with these names in `folder` survive a loss of power. */
export async function syncTrees(folder: string, names: readonly string[]): Promise<void> {
  const files: ByteString[] = [];
  for (const name of names) {
    for (const { path, type } of walkTree(textToBytes(`${folder}/${name}`))) {
      if (type !== "symlink") files.push(path);
      if (files.length > mostSingleSyncs && process.platform === "linux") return syncFileSystem(folder);
    }
  }
  for (const file of files) syncPath(bytesToFsPath(file));
  syncPath(folder);
}

/** Syncs the whole file system that a folder is on. Only Linux can. */
export async function syncFileSystem(folder: string): Promise<void> {
  const fd = openSync(folder, "r");
  try {
    await syncfs(fd);
  } finally {
    closeSync(fd);
  }
}
