// Roots that outlast the process: `result` links, and what must be kept along with them.
import { lstatSync, readdirSync, readlinkSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import type { StorePath } from "../../formats/store-path.ts";
import { replaceFile, replaceSymlink } from "../../system/files/atomic-files.ts";
import { textToBytes } from "../../system/text/bytes.ts";
import { entryExists } from "../../system/files/disk-trees.ts";
import { FirnError } from "../../system/errors.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import { readOptionalText } from "../../system/files/whole-file.ts";
import { requireCapability, type Store } from "../store.ts";
import { extraRootsOf, identityOfFolder, indirectRootOf, ownerFile, targetFile } from "./root-files.ts";

export interface RootOptions {
  /** Other paths to keep for as long as the link exists, such as a flake's inputs. */
  readonly extraRoots?: Iterable<StorePath>;
  /** Point at the files themselves, in whichever store. */
  readonly physical?: boolean;
  /** Keep the path if the link vanishes along with its whole folder, which may only have been moved. */
  readonly outlastsFolder?: boolean;
}

/** Points the symlink `link`, an absolute path, at a store path, and makes it a root. */
export async function addPermanentRoot(
  store: Store,
  path: StorePath,
  link: string,
  options: RootOptions = {},
): Promise<void> {
  checkReplaceable(store, link);
  const folder = store.files?.[options.physical ? "physicalDirectory" : "linkedDirectory"];
  const target = folder ? `${folder}/${path}` : store.directory.print(path);
  await makeRoot(store, path, link, options, () => replaceSymlink(link, target));
}

/** Makes a root of a link that leads to `path` already. */
export function adoptLink(store: Store, path: StorePath, link: string, options: RootOptions): Promise<void> {
  return makeRoot(store, path, link, options, () => {});
}

async function makeRoot(
  store: Store,
  path: StorePath,
  link: string,
  { extraRoots = [], outlastsFolder }: RootOptions,
  create: () => void,
): Promise<void> {
  const roots = requireCapability(store, "roots");
  await roots.addTemporary([path]);
  await roots.addIndirect(link, async () => {
    create();
    const target = readlinkSync(link);
    // Nix's collector does not know a physical path for one of the store's.
    const isPhysical = basename(target) === path && target !== store.directory.print(path);
    const remembered = outlastsFolder && store.direct ? path : undefined;
    await keepWithLink(store, link, [...extraRoots, ...(isPhysical ? [path] : [])], remembered);
  });
}

/**
 * Keeps the paths for as long as `link` exists, in place of those that were kept with it before.
 * `target` is what Firn's collector keeps if the link's folder vanishes.
 */
export async function keepWithLink(
  store: Store,
  link: string,
  paths: Iterable<StorePath>,
  target?: StorePath,
): Promise<void> {
  const { files, roots } = store;
  if (!files || !roots) return;
  forgetAbandonedExtraRoots(store);
  const folder = extraRootsOf(link, files.extraRootsDirectory);
  const kept = new Set(paths);
  if (kept.size === 0 && !target) return rmSync(folder, { recursive: true, force: true });

  await roots.addTemporary(kept);
  replaceFile(join(folder, ownerFile), link, { shared: true });
  // A hidden entry may be one that another process is about to rename.
  const present = new Set(
    readdirSync(folder).filter((entry) => entry !== ownerFile && !entry.startsWith(".")),
  );
  if (target) {
    const record = `${store.directory.print(target)}\n${identityOfFolder(textToBytes(link))}`;
    replaceFile(join(folder, targetFile), record, { shared: true });
    present.delete(targetFile);
  }
  for (const path of kept) {
    const create = async (): Promise<void> => {
      if (!present.delete(path)) replaceSymlink(join(folder, path), store.directory.print(path));
    };
    // Only a daemon may write to its gcroots, so these roots lie outside, and it must be told of them.
    await (store.direct ? create() : roots.addIndirect(join(folder, path), create));
  }
  for (const stale of present) rmSync(join(folder, stale), { force: true });
}

/** Makes `link` a root no more. A daemon does its part itself, once the link is gone. */
export function forgetLink({ direct, files }: Store, link: string): void {
  if (!files) return;
  if (direct) rmSync(indirectRootOf(link, files.stateDirectory), { force: true });
  rmSync(extraRootsOf(link, files.extraRootsDirectory), { recursive: true, force: true });
}

/** Lets go of the extra roots of links that are gone. Firn's collector does that itself, but a daemon's cannot. */
export function forgetAbandonedExtraRoots({ direct, files }: Store): void {
  if (direct || !files || !entryExists(files.extraRootsDirectory)) return;
  for (const name of readdirSync(files.extraRootsDirectory)) {
    const folder = join(files.extraRootsDirectory, name);
    const owner = readOptionalText(join(folder, ownerFile), "the record of a link");
    if (owner !== "" && !diskTree.stat(textToBytes(owner))) rmSync(folder, { recursive: true, force: true });
  }
}

function checkReplaceable(store: Store, link: string): void {
  const folders = [store.directory.path, store.files?.physicalDirectory ?? store.directory.path];
  const isInStore = (path: string): boolean => folders.some((folder) => path.startsWith(`${folder}/`));
  if (isInStore(link)) {
    throw new FirnError("usage", `cannot create the link '${link}' inside the store`, {
      hint: "run the command in another folder",
    });
  }
  const stats = lstatSync(link, { throwIfNoEntry: false });
  if (!stats) return;
  const target = stats.isSymbolicLink() ? readlinkSync(link) : "";
  // The store may have been in another place when the link was made.
  if (isInStore(target) || store.directory.tryParse(`${store.directory.path}/${basename(target)}`)) return;
  throw new FirnError(
    "file-exists",
    `cannot create the link '${link}': it exists, and is not a link into the store`,
    {
      hint: "move it away, or name another link",
    },
  );
}
