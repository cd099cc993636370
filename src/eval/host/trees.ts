// Fetched trees. A local one is read in place, under a placeholder for its store path. It is hashed when
// that path is first seen as a string, and copied when something in the store needs it.
import { sourceFiles } from "../../fetch/local/tree.ts";
import type { Source } from "../../fetch/source.ts";
import { hashText } from "../../formats/hash.ts";
import { hashPartOf, type StorePath } from "../../formats/store-path.ts";
import { textToBytes } from "../../system/text/bytes.ts";
import type { MainThread } from "../worker/main-thread.ts";
import type { Access } from "./access.ts";
import type { Location, Mounts } from "./mounts.ts";
import type { Observer } from "./observer.ts";
import type { StoreNames } from "./store-names.ts";

interface InPlace {
  readonly source: Source;
  readonly location: Location;
  readonly placeholder: StorePath;
  /** Known once the tree has been hashed. */
  path?: StorePath;
  copied?: boolean;
}

export class Trees {
  private readonly inPlace: InPlace[] = [];

  constructor(
    private readonly names: StoreNames,
    private readonly mounts: Mounts,
    private readonly access: Access,
    private readonly observer: Observer,
    private readonly main: MainThread,
  ) {}

  /** Makes a source readable, and gives the location of its root. */
  open(source: Source): string {
    const { tree } = source;
    if (tree.kind === "store") return this.allow(tree.path);
    const identity = hashText("sha256", JSON.stringify(tree));
    const placeholder = this.names.directory.makePath("in-place", identity, tree.name);
    if (!this.find(placeholder)) {
      const location = {
        tree: sourceFiles(tree, this.observer.disk),
        path: textToBytes(tree.root),
        source: tree,
      };
      this.mounts.mount(placeholder, location);
      this.inPlace.push({ source, location, placeholder });
    }
    return this.allow(placeholder);
  }

  /** The source that is read in place as this object. */
  sourceOf(object: StorePath): Source | undefined {
    return this.find(object)?.source;
  }

  /** Puts real store paths in the place of placeholders. */
  reveal(text: string): string {
    for (const tree of this.inPlace) {
      const placeholder = hashPartOf(tree.placeholder);
      if (text.includes(placeholder)) text = text.replaceAll(placeholder, hashPartOf(this.pathOf(tree)));
    }
    return text;
  }

  /** Gives each file one location, so that it is equal to itself and is imported once. */
  conceal(path: string): string {
    if (this.inPlace.length === 0) return path;
    const object = this.names.objectOf(path);
    const tree = object && this.find(object);
    return tree ? path.replace(object, tree.placeholder) : path;
  }

  /** Puts the folders that the user knows in the place of placeholders. */
  display(text: string): string {
    for (const { placeholder, location } of this.inPlace) {
      text = text.replaceAll(this.names.print(placeholder), () => location.path);
    }
    return text;
  }

  /** Copies the object to the store, if it is a tree that has been read in place so far. */
  copy(object: StorePath): void {
    const tree = this.find(object);
    if (!tree || tree.copied) return;
    this.main.request("addSource", tree.source);
    tree.copied = true;
  }

  private pathOf(tree: InPlace): StorePath {
    if (tree.path === undefined) {
      tree.path = this.main.request("sourcePath", tree.source);
      this.mounts.mount(tree.path, tree.location);
      this.allow(tree.path);
    }
    return tree.path;
  }

  private find(object: StorePath): InPlace | undefined {
    return this.inPlace.find(({ placeholder, path }) => object === placeholder || object === path);
  }

  private allow(object: StorePath): string {
    const root = this.names.print(object);
    this.access.allow(root);
    return root;
  }
}
