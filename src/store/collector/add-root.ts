// Roots that outlast the process: `result` links, and what must be kept along with them.
import { lstatSync, readdirSync, readlinkSync, rmSync } from "node:fs";
import { join } from "node:path";
import { hashText, printDigest } from "../../formats/hash.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { replaceFile, replaceSymlink } from "../../system/files/atomic-files.ts";
import { textToBytes } from "../../system/text/bytes.ts";
import { entryExists } from "../../system/files/disk-trees.ts";
import { FirnError } from "../../system/errors.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import { readOptionalText } from "../../system/files/optional-file.ts";
import { requireCapability, type Store } from "../store.ts";

export interface RootOptions {
  /** Other paths to keep for as long as the link exists, such as a flake's inputs. */
  readonly extraRoots?: Iterable<StorePath>;
  /** Point at the files themselves, in whichever store. */
  readonly physical?: boolean;
}

/** The file that names the link, in the folder of that link's extra roots. Nix passes over it. */
export const extraRootsOwnerFile = "owner";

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
  const folder = store.files?.[options.physical ? "physicalDirectory" : "linkedDirectory"];
  const target = folder ? `${folder}/${path}` : logical;
  await roots.addTemporary([path]);
  await roots.addIndirect(link, async () => {
    replaceSymlink(link, target);
    // Nix's collector does not know a physical path for one of the store's.
    await keepWithLink(store, link, [...(options.extraRoots ?? []), ...(target === logical ? [] : [path])]);
  });
}

/** Keeps the paths for as long as `link` exists, in place of those that were kept with it before. */
export async function keepWithLink(store: Store, link: string, paths: Iterable<StorePath>): Promise<void> {
  const { files, roots } = store;
  if (!files || !roots) return;
  forgetAbandonedExtraRoots(store);
  const name = printDigest(hashText("sha1", link), "nix32");
  const folder = join(files.extraRootsDirectory, name);
  const kept = new Set(paths);
  if (kept.size === 0) return rmSync(folder, { recursive: true, force: true });

  await roots.addTemporary(kept);
  replaceFile(join(folder, extraRootsOwnerFile), link);
  // A hidden entry may be one that another process is about to rename.
  const present = new Set(
    readdirSync(folder).filter((entry) => entry !== extraRootsOwnerFile && !entry.startsWith(".")),
  );
  for (const path of kept) {
    const create = async (): Promise<void> => {
      if (!present.delete(path)) replaceSymlink(join(folder, path), store.directory.print(path));
    };
    // Only a daemon may write to its gcroots, so these roots lie outside, and it must be told of them.
    await (store.direct ? create() : roots.addIndirect(join(folder, path), create));
  }
  for (const stale of present) rmSync(join(folder, stale), { force: true });
}

/** Lets go of the extra roots of links that are gone. Firn's collector does that itself, but a daemon's cannot. */
export function forgetAbandonedExtraRoots({ direct, files }: Store): void {
  if (direct || !files || !entryExists(files.extraRootsDirectory)) return;
  for (const name of readdirSync(files.extraRootsDirectory)) {
    const folder = join(files.extraRootsDirectory, name);
    const owner = readOptionalText(join(folder, extraRootsOwnerFile), "the record of a link");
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
  if (!stats || (stats.isSymbolicLink() && isInStore(readlinkSync(link)))) return;
  throw new FirnError(
    "file-exists",
    `cannot create the link '${link}': it exists, and is not a link into the store`,
    {
      hint: "move it away, or name another link",
    },
  );
}
