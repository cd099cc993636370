// Finds the symlinks that keep paths alive. If one cannot be read, nothing can be known to be garbage.
import { readFileSync, rmSync, symlinkSync, unlinkSync } from "node:fs";
import { posix } from "node:path";
import { type ByteString, bytesToFsPath, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { FirnError, hasCode, toFirnError } from "../../system/errors.ts";
import { diskTree, type FileType } from "../../system/files/file-tree.ts";
import type { Layout } from "../local/layout.ts";
import type { LocalState } from "../local/move-into-place.ts";
import type { Root } from "../store.ts";
import { LinkLocator, missingHolder, mostHops, targetOf } from "./link-locator.ts";
import { indirectRootsFolder, ownerFile } from "./root-files.ts";

/** Nix no longer looks in `manifests`, but older guides tell people to put links there. */
const rootFolders = ["gcroots", "profiles", "manifests"];

/** The paths need not be valid. With `tidy`, the records of links that are gone are deleted. */
export function findPermanentRoots({ layout, context }: LocalState, tidy: boolean): Root[] {
  const files = {
    physicalDirectory: layout.objects,
    stateDirectory: layout.state,
    extraRootsDirectory: layout.extraRoots,
  };
  const finder = new RootFinder(layout, new LinkLocator(layout.directory, files, context), tidy);
  try {
    for (const name of rootFolders) finder.visitTop(textToBytes(`${layout.state}/${name}`));
  } catch (error) {
    const { code, message } = toFirnError(error);
    throw new FirnError(code, `cannot tell what is garbage: ${message}`, {
      hint: "a root may be there, so nothing was deleted; make it readable, or remove it",
      cause: error,
    });
  }
  return finder.roots;
}

class RootFinder {
  readonly roots: Root[] = [];
  private readonly indirect: string;
  private readonly extraRoots: string;

  constructor(
    private readonly layout: Layout,
    private readonly locator: LinkLocator,
    private readonly tidy: boolean,
  ) {
    this.indirect = textToBytes(indirectRootsFolder(layout.state));
    this.extraRoots = textToBytes(layout.extraRoots);
  }

  /** One of these folders may itself be a symlink. */
  visitTop(folder: ByteString): void {
    if (diskTree.stat(folder)) this.visit(folder, "directory");
  }

  private visit(path: ByteString, type: FileType, holder?: ByteString): void {
    try {
      if (type === "directory") this.visitFolder(path);
      else if (type === "symlink") this.followLink(path, holder);
      else this.found(path, textToBytes(`${this.layout.directory.path}/`) + posix.basename(path));
    } catch (error) {
      // It was deleted a moment ago.
      if (!hasCode(toFirnError(error), "file-not-found")) throw error;
    }
  }

  private visitFolder(folder: ByteString): void {
    const entries = diskTree.list(folder);
    const isOwned = posix.dirname(folder) === this.extraRoots && entries.has(ownerFile as ByteString);
    const owner = isOwned && readFileSync(bytesToFsPath(`${folder}/${ownerFile}` as ByteString), "latin1");
    // An empty file is what a loss of power can leave.
    const holder = owner ? this.account(owner as ByteString) : undefined;
    if (owner && !holder) {
      if (this.tidy) rmSync(bytesToFsPath(folder), { recursive: true, force: true });
      return;
    }
    for (const [name, type] of entries) this.visit(`${folder}/${name}` as ByteString, type, holder);
  }

  private followLink(root: ByteString, holder: ByteString | undefined): void {
    let link = targetOf(root);
    if (this.found(holder ?? root, link)) return;
    const standIn = this.account(link);
    if (!standIn && this.tidy && posix.dirname(root) === this.indirect) forget(root, link);
    if (standIn !== link) return;
    for (let hops = 1; hops < mostHops && diskTree.stat(link)?.type === "symlink"; hops++) {
      const target = targetOf(link);
      if (this.found(holder ?? link, target)) return;
      link = target;
    }
  }

  /** The holder that a link now is, if it was not deleted. One that is not in its place keeps its path here. */
  private account(link: ByteString): ByteString | undefined {
    const found = this.locator.locate(link);
    if (found.kind === "deleted") return undefined;
    if (found.kind === "present") return link;
    const holder = found.kind === "moved" ? found.to : (missingHolder(link) as ByteString);
    for (const path of found.paths) this.roots.push({ holder: bytesToText(holder), path });
    return holder;
  }

  private found(holder: ByteString, target: string): boolean {
    const object = this.locator.objectAt(bytesToText(target as ByteString));
    if (object) this.roots.push({ holder: bytesToText(holder), path: object.path });
    return object !== undefined;
  }
}

/** Deletes an indirect root whose link is gone, unless the link has come back in the meantime. */
function forget(root: ByteString, link: ByteString): void {
  unlinkSync(bytesToFsPath(root));
  if (diskTree.stat(link) && !diskTree.stat(root)) symlinkSync(bytesToFsPath(link), bytesToFsPath(root));
}
