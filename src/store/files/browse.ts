// Looks inside store objects: on the disk where there are files, and otherwise in the archive.
import { extractFile } from "../../formats/nar/extract.ts";
import { findInListing, type Listing, ListingBuilder, listTree } from "../../formats/nar/listing.ts";
import { readNar } from "../../formats/nar/read.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { type ByteStream, type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import { physicalPath, requirePathInfo, type Store } from "../store.ts";

/** A file of a store object. `rest` is "" or like "/bin/x". No symlink in it is followed. */
export interface StoreFile {
  readonly path: StorePath;
  readonly rest: string;
}

/** Folders more than `depth` levels down may be shown as empty. */
export async function listStoreFile(store: Store, file: StoreFile, depth: number): Promise<Listing> {
  await requirePathInfo(store, file.path);
  const shown = store.directory.print(file.path) + file.rest;
  if (!store.files) return listInNar(store.readNar(file.path), file.rest, shown);
  let location = textToBytes(physicalPath(store, file.path));
  for (const name of file.rest.split("/").slice(1)) {
    if (diskTree.stat(location)?.type !== "directory") throw absent(shown);
    location = `${location}/${textToBytes(name)}` as ByteString;
  }
  const listing = listTree(diskTree, location, depth);
  if (!listing) throw absent(shown);
  return listing;
}

/** `shown` names the file in an error. */
export async function listInNar(nar: ByteStream, path: string, shown = path): Promise<Listing> {
  const builder = new ListingBuilder();
  await readNar(nar, builder);
  const listing = findInListing(builder.root, textToBytes(path));
  if (!listing) throw absent(shown);
  return listing;
}

export async function readStoreFile(store: Store, file: StoreFile): Promise<ByteStream> {
  if (!store.files) return extractFile(store.readNar(file.path), textToBytes(file.rest));
  const node = await listStoreFile(store, file, 0);
  if (node.type === "regular") return diskTree.read(textToBytes(physicalPath(store, file.path) + file.rest));
  throw new FirnError(
    "unsupported",
    `'${store.directory.print(file.path)}${file.rest}' is not a regular file`,
    {
      hint:
        node.type === "symlink"
          ? `it is a symlink to '${bytesToText(node.target)}'`
          : "'firn store ls' lists a folder",
    },
  );
}

function absent(shown: string): FirnError {
  return new FirnError("file-not-found", `the path '${shown}' does not exist`);
}
