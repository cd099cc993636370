// The store objects that an evaluation makes. Their paths are computed here; the main thread writes them.
import type { ContentMethod } from "../../formats/content-address.ts";
import { hashBytes } from "../../formats/hash.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { treeInfo } from "../../store/files/add.ts";
import { bufferToBytes, type ByteString, bytesToBuffer } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import type { MainThread } from "../worker/main-thread.ts";
import type { Access } from "./access.ts";
import type { Files } from "./files.ts";
import { memoryFile, type Mounts, partialTree } from "./mounts.ts";
import type { StoreNames } from "./store-names.ts";
import type { Trees } from "./trees.ts";

export interface CopyOptions {
  readonly name: string;
  readonly method?: ContentMethod;
  readonly references?: readonly StorePath[];
  /** Given the suffix of the root that names an entry. */
  readonly filter?: (entry: string) => boolean;
}

export class Objects {
  /** The references of every object that was made here, or found valid. */
  private readonly known = new Map<StorePath, readonly StorePath[]>();

  constructor(
    private readonly readOnly: boolean,
    private readonly names: StoreNames,
    private readonly files: Files,
    private readonly mounts: Mounts,
    private readonly trees: Trees,
    private readonly access: Access,
    private readonly main: MainThread,
  ) {}

  /** Adds a .drv file. In read-only mode its text is not kept. `references` are sorted. */
  addDerivation(name: string, file: Buffer, references: readonly StorePath[]): StorePath {
    const address = { method: "text", hash: hashBytes("sha256", file) } as const;
    const path = this.names.directory.contentPath(name, address, references);
    if (this.learn(path, references) && !this.readOnly)
      this.main.add({ kind: "text", path, references, text: bufferToBytes(file) });
    return path;
  }

  /** Adds a file that Nix code may read. */
  addText(name: string, text: ByteString, references: readonly StorePath[]): StorePath {
    const path = this.addDerivation(name, bytesToBuffer(text), references);
    const root = this.allow(path);
    if (this.readOnly) this.mounts.mount(path, memoryFile(root, text));
    return path;
  }

  /** Adds what is at a resolved path. */
  addFiles(root: ByteString, { name, method = "nar", references = [], filter }: CopyOptions): StorePath {
    this.files.require(root);
    const location = this.mounts.locate(root);
    const isPartial =
      filter || location.source?.tracked || location.source?.hidden || !this.access.permitsAllOf(root);
    const entries = isPartial ? new Set<string>() : undefined;
    const take = (path: string): boolean => {
      const entry = path.slice(root.length);
      if (filter && !filter(entry)) return false;
      entries?.add(entry);
      return true;
    };
    const info = treeInfo(this.names.directory, this.files, root, {
      name,
      method,
      references,
      filter: take,
    });
    const { path } = info;
    if (this.learn(path, info.references)) {
      if (this.readOnly) {
        const tree = entries ? partialTree(location.tree, location.path, entries) : location.tree;
        if (!this.mounts.isMounted(path)) this.mounts.mount(path, { tree, path: location.path });
      } else {
        this.main.add({
          kind: "files",
          path,
          references: info.references,
          root: location.path,
          entries,
          method,
        });
      }
    }
    this.allow(path);
    return path;
  }

  /** Makes sure that something in the store can refer to the object. */
  materialise(path: StorePath): void {
    if (!this.readOnly) this.trees.copy(path);
  }

  /** Undefined if the path is not valid. A valid one is kept from the collector from then on. */
  references(path: StorePath): readonly StorePath[] | undefined {
    if (this.trees.sourceOf(path)) return [];
    if (!this.known.has(path)) {
      const references = this.main.request("references", path);
      if (references) this.known.set(path, references);
    }
    return this.known.get(path);
  }

  /** The references of a path that must be valid. */
  require(path: StorePath): readonly StorePath[] {
    const references = this.references(path);
    if (references) return references;
    throw new FirnError("path-not-valid", `the path '${this.names.directory.print(path)}' is not valid`);
  }

  /** Substitutes the path if it is not valid. */
  ensure(path: StorePath): void {
    if (!this.readOnly && !this.references(path)) this.main.request("realise", [{ kind: "opaque", path }]);
  }

  closure(path: StorePath): Set<StorePath> {
    const closure = new Set([path]);
    for (const member of closure) for (const reference of this.require(member)) closure.add(reference);
    return closure;
  }

  /** Lets pure and restricted evaluation read the object. */
  allow(path: StorePath): ByteString {
    const root = this.names.print(path);
    this.access.allow(root);
    return root;
  }

  allowClosure(paths: readonly StorePath[]): void {
    if (this.access.limited) for (const path of this.main.request("closure", paths)) this.allow(path);
  }

  private learn(path: StorePath, references: readonly StorePath[]): boolean {
    if (this.known.has(path)) return false;
    this.known.set(path, references);
    return true;
  }
}
