// The roots whose links are not where they were made, and how they are made to follow.
import { readlinkSync } from "node:fs";
import { basename, join } from "node:path";
import type { StorePath } from "../../formats/store-path.ts";
import type { Context } from "../../system/context.ts";
import { entryExists } from "../../system/files/disk-trees.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import { readOptionalText } from "../../system/files/whole-file.ts";
import { bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { requireCapability, type Store } from "../store.ts";
import { addPermanentRoot, adoptLink } from "./add-root.ts";
import { LinkLocator } from "./link-locator.ts";
import { extraRootsOf, indirectRootsFolder, ownerFile } from "./root-files.ts";

export interface StrayLink {
  /** Where it was. */
  readonly link: string;
  /** Absent if it is missing. */
  readonly movedTo?: string;
  readonly path: StorePath;
  readonly extraRoots: readonly StorePath[];
}

export function findStrayLinks(store: Store, context: Context): StrayLink[] {
  const files = requireCapability(store, "files");
  const locator = new LinkLocator(store.directory, files, context);
  const readers = [
    ...entriesOf(indirectRootsFolder(files.stateDirectory)).map((root) => () => readlinkSync(root)),
    ...entriesOf(files.extraRootsDirectory).map(
      (folder) => () => readOptionalText(join(folder, ownerFile), "the record of a link"),
    ),
  ];
  const strays = new Map<string, StrayLink>();
  for (const read of readers) {
    try {
      const link = read();
      const found = locator.locate(textToBytes(link));
      if (link === "" || !("paths" in found)) continue;
      const movedTo = found.kind === "moved" ? bytesToText(found.to) : undefined;
      // With a daemon, extra roots are links in the home folder. They follow their owner.
      if (movedTo?.startsWith(`${files.extraRootsDirectory}/`)) continue;
      const extraRoots = entriesOf(extraRootsOf(link, files.extraRootsDirectory)).flatMap(
        (entry) => store.directory.tryParse(`${store.directory.path}/${basename(entry)}`) ?? [],
      );
      strays.set(link, { link, movedTo, path: found.paths[0], extraRoots });
    } catch {
      // It is another user's, or has just been deleted. The collector makes its own, strict search.
    }
  }
  return [...strays.values()];
}

/** Makes a link that has moved a root where it is now, and points it at where the store is now. */
export async function followMove(store: Store, link: string, { path, extraRoots }: StrayLink): Promise<void> {
  if (basename(readlinkSync(link)) === path) await addPermanentRoot(store, path, link, { extraRoots });
  else await adoptLink(store, path, link, { extraRoots });
}

function entriesOf(folder: string): string[] {
  const names = entryExists(folder) ? diskTree.list(textToBytes(folder)).keys() : [];
  return [...names].map((name) => join(folder, bytesToText(name)));
}
