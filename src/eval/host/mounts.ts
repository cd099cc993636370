// Where the files behind each path of the language are: on the disk, in the store, or mounted in it.
import type { LocalTree } from "../../fetch/local/tree.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { type ByteString, bytesToBuffer, textToBytes } from "../../system/text/bytes.ts";
import { diskTree, type FileTree } from "../../system/files/file-tree.ts";
import { FirnError } from "../../system/errors.ts";
import type { Setup } from "../protocol.ts";
import type { MainThread } from "../worker/main-thread.ts";
import type { Observer } from "./observer.ts";
import type { StoreNames } from "./store-names.ts";

export interface Location {
  readonly tree: FileTree;
  readonly path: ByteString;
  /** The folder, read in place, that the path is in. */
  readonly source?: LocalTree;
}

export class Mounts {
  private readonly mounted = new Map<StorePath, Location>();
  private readonly present = new Set<StorePath>();

  constructor(
    private readonly setup: Setup,
    private readonly names: StoreNames,
    private readonly observer: Observer,
    private readonly main: MainThread,
  ) {}

  /** Shows other files in the place of a store object. */
  mount(object: StorePath, location: Location): void {
    this.mounted.set(object, location);
  }

  isMounted(object: StorePath): boolean {
    return this.mounted.has(object);
  }

  locate(path: ByteString): Location {
    const object = this.names.objectOf(path);
    if (object !== undefined) {
      const root = this.mounted.get(object) ?? this.stored(object);
      const rest = path.slice(this.names.prefix.length + object.length);
      return { ...root, path: (root.path + rest) as ByteString };
    }
    return { tree: this.observer.disk, path };
  }

  /** The full path of the store object that a path is in. */
  objectRootOf(path: ByteString): ByteString | undefined {
    const object = this.names.objectOf(path);
    return object && (path.slice(0, this.names.prefix.length + object.length) as ByteString);
  }

  /** The store directory and the folders above it need not exist on this machine. */
  leadsToStore(path: string): boolean {
    return this.names.prefix.startsWith(`${path}/`);
  }

  private stored(object: StorePath): Location {
    const { physicalDirectory } = this.setup;
    this.main.flush(object);
    if (physicalDirectory !== undefined) {
      const path = textToBytes(`${physicalDirectory}/${object}`);
      this.observer.noteObject(path);
      return this.onHostAlone(object, path) ?? { tree: diskTree, path };
    }
    const copy = this.main.request("unpack", object);
    if (copy === null) return memoryFile(this.names.print(object));
    const location = { tree: diskTree, path: textToBytes(copy) };
    this.mount(object, location);
    return location;
  }

  /** A store with a private root does not hide the host's, where `<nixpkgs>` may well be. */
  private onHostAlone(object: StorePath, physical: ByteString): Location | undefined {
    const path = this.names.print(object);
    if (path === physical || this.present.has(object)) return undefined;
    if (!diskTree.stat(physical)) return { tree: this.observer.disk, path };
    this.present.add(object);
    return undefined;
  }
}

/** One regular file, or with no text nothing at all. */
export function memoryFile(path: ByteString, text?: ByteString): Location {
  const refuse = (): never => {
    throw new FirnError("internal", `'${path}' is a regular file`);
  };
  const tree: FileTree = {
    stat: (asked) =>
      asked === path && text !== undefined
        ? { type: "regular", size: text.length, executable: false }
        : undefined,
    read: () => [bytesToBuffer(text!)],
    list: refuse,
    readLink: refuse,
  };
  return { tree, path };
}

/** A tree with only some of the entries below `root`, given as suffixes of it. */
export function partialTree(tree: FileTree, root: string, entries: ReadonlySet<string>): FileTree {
  const shows = (path: string): boolean => path === root || entries.has(path.slice(root.length));
  return {
    stat: (path) => (shows(path) ? tree.stat(path) : undefined),
    list: (path) => new Map([...tree.list(path)].filter(([name]) => shows(`${path}/${name}`))),
    read: (path, lending) => tree.read(path, lending),
    readLink: (path) => tree.readLink(path),
  };
}
