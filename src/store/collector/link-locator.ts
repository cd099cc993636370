// A root names its link by an absolute path. This tells what became of the link once folders have moved.
import { existsSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, posix } from "node:path";
import type { StoreDirectory } from "../../formats/store-directory.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Context } from "../../system/context.ts";
import { entryExists } from "../../system/files/disk-trees.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import { placesAfterMove, placesAfterRenaming } from "../../system/files/moved-paths.ts";
import { readOptionalText } from "../../system/files/whole-file.ts";
import { type ByteString, bytesToFsPath, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import type { StoreFiles } from "../store.ts";
import { extraRootsOf, identityOfFolder, indirectRootOf, targetFile } from "./root-files.ts";

export type LinkLocation =
  | { readonly kind: "present" }
  | { readonly kind: "deleted" }
  /** It went along with the store or the home folder. */
  | { readonly kind: "moved"; readonly to: ByteString; readonly paths: readonly [StorePath] }
  /** It may well be in use somewhere, for one of the paths: its folder is gone, or it leads into a copy of this store. */
  | { readonly kind: "missing"; readonly paths: readonly [StorePath, ...StorePath[]] };

/** The store object that a file is in. */
export interface NamedObject {
  readonly path: StorePath;
  /** Where the file's name says that the store is: here, in a place that is no more, or in another that exists. */
  readonly store: "here" | "vanished" | "other";
}

export const mostHops = 8;

export class LinkLocator {
  /** The folders that may have taken links along. */
  private readonly movers: string[];

  constructor(
    private readonly directory: StoreDirectory,
    private readonly files: Omit<StoreFiles, "linkedDirectory">,
    { directories }: Pick<Context, "directories">,
  ) {
    const movers = new Set([directories.home, directories.state]);
    for (let folder = dirname(files.physicalDirectory); folder !== "/"; folder = dirname(folder))
      movers.add(folder);
    this.movers = [...movers].map(textToBytes);
  }

  locate(link: ByteString): LinkLocation {
    const exists = diskTree.stat(link) !== undefined;
    const object = exists ? this.follow(link) : undefined;
    if (exists && object?.store !== "other") return { kind: "present" };
    for (const to of placesAfterMove(link, this.movers) as ByteString[]) {
      const path = this.heldWithoutRoot(to);
      if (path) return { kind: "moved", to, paths: [path] };
    }
    const known = object?.path ?? this.rememberedTarget(link);
    const [path, ...others] = known ? [known] : this.heldInRenamedFolders(link);
    return path ? { kind: "missing", paths: [path, ...others] } : { kind: "deleted" };
  }

  /** Undefined unless the file is named as being in this store, or this store has an object of that name. */
  objectAt(file: string): NamedObject | undefined {
    const { physicalDirectory } = this.files;
    const parse = (name: string): StorePath | undefined =>
      this.directory.tryParse(`${this.directory.path}/${name}`);
    const own = [physicalDirectory, this.directory.path].find((folder) => file.startsWith(`${folder}/`));
    const path = parse(own ? file.slice(own.length + 1).split("/")[0]! : basename(file));
    if (!path || own) return path && { path, store: "here" };
    if (!entryExists(join(physicalDirectory, path))) return undefined;
    if (!existsSync(file)) return { path, store: "vanished" };
    const [there, here] = [statSync(dirname(file)), statSync(physicalDirectory)];
    return { path, store: there.ino === here.ino && there.dev === here.dev ? "here" : "other" };
  }

  isRoot(link: string): boolean {
    return entryExists(indirectRootOf(link, this.files.stateDirectory));
  }

  /** Whether the link's target would be kept if its folder vanished. */
  outlastsFolder(link: string): boolean {
    return entryExists(this.targetFileOf(link));
  }

  private follow(first: ByteString): NamedObject | undefined {
    for (let link = first, hops = 0; hops < mostHops && diskTree.stat(link)?.type === "symlink"; hops++) {
      link = targetOf(link);
      const object = this.objectAt(bytesToText(link));
      if (object) return object;
    }
    return undefined;
  }

  /** A link that has a root of its own is no other link that has moved. */
  private heldWithoutRoot(place: ByteString): StorePath | undefined {
    try {
      const path = this.follow(place)?.path;
      const link = bytesToText(place);
      if (!path || this.isRoot(link)) return undefined;
      return entryExists(extraRootsOf(link, this.files.extraRootsDirectory)) ? undefined : path;
    } catch {
      // The place is only a guess, and may be in another user's folder.
      return undefined;
    }
  }

  private rememberedTarget(link: ByteString): StorePath | undefined {
    const record = readOptionalText(this.targetFileOf(bytesToText(link)), "the record of a link");
    const [target = "", madeIn] = record.split("\n");
    // A folder that was restored in its old place is another, but has the profile in it.
    const profile = link.replace(/-\d+-link$/, "") as ByteString;
    if (!target || diskTree.stat(profile) || (madeIn && madeIn === identityOfFolder(link))) return undefined;
    return this.directory.tryParse(target);
  }

  private targetFileOf(link: string): string {
    return join(extraRootsOf(link, this.files.extraRootsDirectory), targetFile);
  }

  /** Nothing tells which of the folders is the one, so each counts. */
  private heldInRenamedFolders(link: ByteString): StorePath[] {
    return placesAfterRenaming(link)
      .flatMap((place) => this.heldWithoutRoot(place) ?? [])
      .filter((path) => entryExists(join(this.files.physicalDirectory, path)));
  }
}

/** What stands for a missing link in the list of roots. */
export function missingHolder(link: string): string {
  return `{missing:${link}}`;
}

/** The inverse of `missingHolder`. */
export function missingLinkOf(holder: string): string | undefined {
  return /^\{missing:(.*)\}$/s.exec(holder)?.[1];
}

export function targetOf(link: ByteString): ByteString {
  const target = diskTree.readLink(link);
  if (target.startsWith("/")) return target;
  const folder = posix.dirname(link) as ByteString;
  // The kernel takes ".." from where the folder really is.
  const base = target.includes("..") ? realpathSync.native(bytesToFsPath(folder), "latin1") : folder;
  return posix.join(base, target) as ByteString;
}
