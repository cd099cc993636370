// Merges packages into one tree of symlinks, exactly as Nix's profiles and builtin:buildenv do.
import { mkdirSync, symlinkSync } from "node:fs";
import { type ByteString, bytesToFsPath, bytesToText, textToBytes } from "../system/text/bytes.ts";
import { FirnError } from "../system/errors.ts";
import type { Events } from "../system/events.ts";
import type { FileTree } from "../system/files/file-tree.ts";
import { resolveSymlinks } from "../system/files/symlinks.ts";
import { splitWords } from "../system/files/text-file.ts";

export interface PackageToMerge {
  /** The full store path. */
  readonly path: string;
  /** The lower number wins a clash. */
  readonly priority: number;
}

/** A symlink to a file or a whole folder of one package. */
export interface Link {
  readonly target: ByteString;
  readonly isFolder: boolean;
  readonly provider: PackageToMerge;
}

/** A folder that several packages share. */
export interface LinkTree {
  readonly entries: Map<ByteString, Link | LinkTree>;
  /** The first of them. */
  readonly provider?: PackageToMerge;
}

/** Two packages have the same file, and no priority decides between them. */
export class FileClashError extends FirnError {
  constructor(
    /** Relative to the packages, such as `bin/hello`. */
    readonly file: string,
    readonly packages: readonly [PackageToMerge, PackageToMerge],
  ) {
    const [first, second] = packages;
    super("file-clash", `both '${first.path}' and '${second.path}' provide '${file}'`, {
      hint:
        first.priority === second.priority
          ? `remove one, or give the one that should win a priority below ${first.priority}`
          : "remove one: it is a folder in one and a file in the other, which no priority settles",
      details: { file, packages: [first.path, second.path] },
    });
  }
}

/** Useless in a profile, or in so many packages that they would always clash. */
const leftOut =
  /\/(\.[^/]*|propagated-build-inputs|nix-support|perllocal\.pod|info\/dir|log|manifest\.(nix|json))$/;
const firstPropagatedPriority = 1000;

/** Plans the tree in memory. `files` shows the packages under their full store paths. */
export function mergePackages(
  packages: readonly PackageToMerge[],
  files: FileTree,
  events: Events,
): LinkTree {
  const merger = new Merger(files, events);
  const seen = new Set<string>();
  let round = [...packages].sort((a, b) => a.priority - b.priority || (a.path < b.path ? -1 : 1));
  for (let priority = firstPropagatedPriority; round.length > 0;) {
    const propagated = new Set<string>();
    for (const provider of round) {
      if (seen.has(provider.path)) continue;
      seen.add(provider.path);
      merger.add(provider);
      for (const path of merger.propagatedBy(provider)) if (!seen.has(path)) propagated.add(path);
    }
    round = [...propagated].sort().map((path) => ({ path, priority: priority++ }));
  }
  return merger.root;
}

/** Writes a tree into `folder`, which is created. `targetOf` can send the links elsewhere. */
export function writeLinkTree(
  tree: LinkTree,
  folder: string,
  targetOf = (link: Link): ByteString => link.target,
): void {
  const write = ({ entries }: LinkTree, path: ByteString): void => {
    mkdirSync(bytesToFsPath(path), { recursive: true });
    for (const [name, entry] of entries) {
      if ("entries" in entry) write(entry, child(path, name));
      else symlinkSync(bytesToFsPath(targetOf(entry)), bytesToFsPath(child(path, name)));
    }
  };
  write(tree, textToBytes(folder));
}

const child = (folder: string, name: string): ByteString => `${folder}/${name}` as ByteString;

class Merger {
  readonly root: LinkTree = { entries: new Map() };

  constructor(
    private readonly files: FileTree,
    private readonly events: Events,
  ) {}

  add(provider: PackageToMerge): void {
    const path = textToBytes(provider.path);
    if (this.follow(path)?.isFolder) this.mergeFolder(this.root, "", path, provider);
    else this.events.warn(`'${provider.path}' is left out of the environment, because it is not a folder`);
  }

  propagatedBy({ path }: PackageToMerge): string[] {
    const list = this.follow(textToBytes(`${path}/nix-support/propagated-user-env-packages`));
    return list ? splitWords(Buffer.concat([...this.files.read(list.path)]).toString()) : [];
  }

  private mergeFolder(into: LinkTree, place: string, source: ByteString, provider: PackageToMerge): void {
    const folder = this.follow(source)!.path;
    for (const [name, type] of this.files.list(folder)) {
      const target = child(source, name);
      if (leftOut.test(target)) continue;
      const isFolder = type === "symlink" ? this.follow(child(folder, name))?.isFolder : type === "directory";
      if (isFolder === undefined) this.events.warn(`skipping the dangling symlink '${bytesToText(target)}'`);
      else this.mergeEntry(into, child(place, name), name, { target, isFolder, provider });
    }
  }

  private mergeEntry(into: LinkTree, place: ByteString, name: ByteString, link: Link): void {
    const held = into.entries.get(name);
    const clash = (): Error =>
      new FileClashError(bytesToText(place).slice(1), [held!.provider!, link.provider]);
    if (!held) {
      into.entries.set(name, link);
    } else if (link.isFolder) {
      if (!("entries" in held || held.isFolder)) throw clash();
      const shared = "entries" in held ? held : this.unfold(held, place);
      into.entries.set(name, shared);
      this.mergeFolder(shared, place, link.target, link.provider);
    } else {
      if ("entries" in held || held.provider.priority === link.provider.priority) throw clash();
      if (link.provider.priority < held.provider.priority) into.entries.set(name, link);
    }
  }

  /** Turns a link to a folder into a folder of links. As in Nix, these point past any symlinks. */
  private unfold({ target, provider }: Link, place: ByteString): LinkTree {
    const tree: LinkTree = { entries: new Map(), provider };
    this.mergeFolder(tree, place, this.follow(target)!.path, provider);
    return tree;
  }

  /** Resolves every symlink in a path. Undefined if that leads nowhere. */
  private follow(path: ByteString): { path: ByteString; isFolder: boolean } | undefined {
    const resolved = resolveSymlinks(this.files, path);
    const type = resolved && this.files.stat(resolved)?.type;
    return type ? { path: resolved, isFolder: type === "directory" } : undefined;
  }
}
