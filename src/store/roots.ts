// Roots that outlast the process: `result` links, and what must be kept along with them.
import { lstatSync, readdirSync, readlinkSync, rmSync } from "node:fs";
import { join } from "node:path";
import { hashBytes, printDigest } from "../formats/hash.ts";
import type { StorePath } from "../formats/store-path.ts";
import { replaceFile, replaceSymlink } from "../system/atomic-files.ts";
import { textToBytes } from "../system/bytes.ts";
import { FirnError } from "../system/errors.ts";
import { physicalPath, requireCapability, type Store } from "./store.ts";

export interface RootOptions {
  /** Other paths to keep for as long as the link exists, such as a flake's inputs. */
  readonly companions?: Iterable<StorePath>;
  /** Point at the files themselves, where the store is not at the directory that it is named after. */
  readonly physical?: boolean;
}

/** Below the state folder. It has a folder for each link, with a root for each of the link's companions. */
export const companionsFolder = "gcroots/firn";
/** The file in such a folder that names the link. Nix passes over it. */
export const companionsOwnerFile = "owner";

/** Points the symlink `link`, an absolute path, at a store path, and makes it a root. */
export async function addPermanentRoot(
  store: Store,
  path: StorePath,
  link: string,
  options: RootOptions = {},
): Promise<void> {
  const roots = requireCapability(store, "roots");
  checkReplaceable(store, link);
  const logical = store.directory.print(path);
  const target = options.physical ? physicalPath(store, path) : logical;
  await roots.addTemporary([path]);
  await roots.addIndirect(link, async () => {
    replaceSymlink(link, target);
    // Nix's collector does not know a physical path for one of the store's.
    await keepWithLink(store, link, [...(options.companions ?? []), ...(target === logical ? [] : [path])]);
  });
}

/** Keeps the paths for as long as `link` exists, in place of those that were kept with it before. */
export async function keepWithLink(store: Store, link: string, paths: Iterable<StorePath>): Promise<void> {
  // Only a daemon may write to its gcroots.
  if (!store.direct || !store.files) return;
  const name = printDigest(hashBytes("sha1", textToBytes(link)), "nix32");
  const folder = join(store.files.stateDirectory, companionsFolder, name);
  const kept = new Set<string>(paths);
  if (kept.size === 0) return rmSync(folder, { recursive: true, force: true });

  await store.roots?.addTemporary(kept as Set<StorePath>);
  replaceFile(join(folder, companionsOwnerFile), link);
  // A hidden entry may be one that another process is about to rename.
  const present = new Set(
    readdirSync(folder).filter((entry) => entry !== companionsOwnerFile && !entry.startsWith(".")),
  );
  for (const path of kept) {
    if (!present.delete(path)) replaceSymlink(join(folder, path), store.directory.print(path as StorePath));
  }
  for (const stale of present) rmSync(join(folder, stale), { force: true });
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
  if (!stats || (stats.isSymbolicLink() && isInStore(readlinkSync(link)))) return;
  throw new FirnError(
    "file-exists",
    `cannot create the link '${link}': it exists, and is not a link into the store`,
    {
      hint: "move it away, or name another link",
    },
  );
}
