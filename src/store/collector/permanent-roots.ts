// Finds the symlinks that keep paths alive. If one cannot be read, nothing can be known to be garbage.
import { readFileSync, realpathSync, rmSync, symlinkSync, unlinkSync } from "node:fs";
import { posix } from "node:path";
import { type ByteString, bytesToFsPath, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { FirnError, hasCode, toFirnError } from "../../system/errors.ts";
import { diskTree, type FileType } from "../../system/files/file-tree.ts";
import { type Layout, objectAt } from "../local/layout.ts";
import { extraRootsOwnerFile } from "./add-root.ts";
import type { Root } from "../store.ts";

/** Nix no longer looks in `manifests`, but older guides tell people to put links there. */
const rootFolders = ["gcroots", "profiles", "manifests"];
const mostHops = 8;

/** The paths need not be valid. With `tidy`, the records of links that are gone are deleted. */
export function findPermanentRoots(layout: Layout, tidy: boolean): Root[] {
  const finder = new RootFinder(layout, tidy);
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
    private readonly tidy: boolean,
  ) {
    this.indirect = textToBytes(`${layout.state}/gcroots/auto`);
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
    let owner: ByteString | undefined;
    if (posix.dirname(folder) === this.extraRoots && entries.has(extraRootsOwnerFile as ByteString)) {
      owner = readFileSync(
        bytesToFsPath(`${folder}/${extraRootsOwnerFile}` as ByteString),
        "latin1",
      ) as ByteString;
      // An empty file is what a loss of power can leave.
      if (owner !== "" && !diskTree.stat(owner)) {
        if (this.tidy) rmSync(bytesToFsPath(folder), { recursive: true, force: true });
        return;
      }
    }
    for (const [name, type] of entries)
      this.visit(`${folder}/${name}` as ByteString, type, owner || undefined);
  }

  private followLink(first: ByteString, holder: ByteString | undefined): void {
    for (let link = first, hops = 0; hops < mostHops; hops++) {
      const target = targetOf(link);
      if (this.found(holder ?? link, target)) return;
      const status = diskTree.stat(target);
      if (!status && hops === 0 && this.tidy && posix.dirname(link) === this.indirect) forget(link, target);
      if (status?.type !== "symlink") return;
      link = target;
    }
  }

  private found(holder: ByteString, target: string): boolean {
    const path = objectAt(this.layout, bytesToText(target as ByteString));
    if (path) this.roots.push({ holder: bytesToText(holder), path });
    return path !== undefined;
  }
}

function targetOf(link: ByteString): ByteString {
  const target = diskTree.readLink(link);
  if (target.startsWith("/")) return target;
  const folder = posix.dirname(link) as ByteString;
  // The kernel takes ".." from where the folder really is.
  const base = target.includes("..") ? realpathSync.native(bytesToFsPath(folder), "latin1") : folder;
  return posix.join(base, target) as ByteString;
}

/** Deletes an indirect root whose link is gone, unless the link has come back in the meantime. */
function forget(root: ByteString, link: ByteString): void {
  unlinkSync(bytesToFsPath(root));
  if (diskTree.stat(link) && !diskTree.stat(root)) symlinkSync(bytesToFsPath(link), bytesToFsPath(root));
}
