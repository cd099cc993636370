// Where the file system ignores case, Nix keeps "a" beside "A" as "a~nix~case~hack~1", and undoes that in archives.
import { type ByteString, bytesToText } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { diskTree, type FileTree, type FileType } from "../../system/files/file-tree.ts";
import type { Settings } from "../../system/settings/declarations.ts";

const marker = "~nix~case~hack~";

/** Gives each path of an archive its place on the disk. Paths must first be met in the archive's order. */
export class CaseHack {
  private readonly places = new Map<string, string>([["", ""]]);
  private readonly counts = new Map<string, number>();

  placeOf(path: ByteString): string {
    const known = this.places.get(path);
    if (known !== undefined) return known;
    const slash = path.lastIndexOf("/");
    const wanted = this.places.get(path.slice(0, slash)) + path.slice(slash);
    const count = this.counts.get(foldCase(wanted)) ?? 0;
    const place = count === 0 ? wanted : `${wanted}${marker}${count}`;
    if (count > 0 && this.counts.has(foldCase(place))) throw collision(path);
    this.counts.set(foldCase(wanted), count + 1);
    this.places.set(path, place);
    return place;
  }
}

/** The disk as archives see it. A path below a renamed folder is known once that folder has been listed. */
export function archivedTree(settings: Settings): FileTree {
  if (!settings["use-case-hack"]) return diskTree;
  const places = new Map<ByteString, ByteString>();
  const placeOf = (path: ByteString): ByteString => places.get(path) ?? path;
  return {
    stat: (path) => diskTree.stat(placeOf(path)),
    readLink: (path) => diskTree.readLink(placeOf(path)),
    read: (path, lending) => diskTree.read(placeOf(path), lending),
    list(folder) {
      const entries = new Map<ByteString, FileType>();
      for (const [stored, type] of diskTree.list(placeOf(folder))) {
        const name = stored.split(marker)[0] as ByteString;
        const path = `${folder}/${name}` as ByteString;
        if (entries.has(name)) throw collision(path);
        entries.set(name, type);
        places.set(path, `${placeOf(folder)}/${stored}` as ByteString);
      }
      return entries;
    },
  };
}

function foldCase(path: string): string {
  return path.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

function collision(path: ByteString): FirnError {
  return new FirnError(
    "invalid-nar",
    `'${bytesToText(path)}' collides with a name that has '${marker}' in it`,
  );
}
