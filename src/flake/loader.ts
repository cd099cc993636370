// Fetches flakes and reads their files, each at most once.
import { existsSync, realpathSync } from "node:fs";
import { join, posix } from "node:path";
import { fetchInput } from "../fetch/fetch.ts";
import { type Input, inputKey } from "../fetch/input.ts";
import { showInput } from "../fetch/input-url.ts";
import { missingFileError } from "../fetch/local/tree.ts";
import { type Source, treeRoot } from "../fetch/source.ts";
import type { Store } from "../store/store.ts";
import { textToBytes } from "../system/text/bytes.ts";
import { remember } from "../system/concurrency.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { diskTree } from "../system/files/file-tree.ts";
import { type Declaration, readDeclaration } from "./read-flake-nix.ts";
import { emptyLock, type LockNode, parseLock } from "./lock/lock-file.ts";
import type { FlakeReference } from "./reference.ts";
import type { Registries, RegistryKind, Resolved } from "./registry/registry.ts";

/** A folder in a fetched tree. */
export interface Place {
  readonly source: Source;
  /** "" or "sub/dir". */
  readonly dir: string;
}

/** A flake whose flake.nix has been read. */
export interface LoadedFlake extends Place {
  readonly declaration: Declaration;
}

export class FlakeLoader {
  private readonly fetched = new Map<string, Promise<Source>>();

  constructor(
    readonly store: Store,
    readonly context: Context,
    readonly registries: Registries,
  ) {}

  /** Resolves a reference in the registries of these kinds, and fetches it. */
  async find(reference: FlakeReference, kinds?: readonly RegistryKind[]): Promise<Place & Resolved> {
    const resolved = await this.registries.resolve(reference, kinds);
    return { ...resolved, ...(await this.fetch(resolved.reference, resolved.final)) };
  }

  /** Fetches a reference that needs no registry. */
  async fetch({ input, dir }: FlakeReference, final: boolean): Promise<Place> {
    const key = `${final} ${inputKey(input)}`;
    const source = await remember(this.fetched, key, () =>
      fetchInput(input, this.store, this.context, { final }),
    );
    return below({ source, dir: "" }, dir);
  }

  /** Forgets what was fetched, after a change to one of the trees. */
  forget(): void {
    this.fetched.clear();
  }

  /** Reads the flake.nix at a place. If it asks for `inputs.self.submodules`, fetches again with them. */
  async load(place: Place): Promise<LoadedFlake> {
    const content = this.read(place, "flake.nix");
    if (!content) throw this.noFlakeError(place);
    const declaration = readDeclaration(
      content,
      this.pathOf(place, "flake.nix"),
      this.nameOf(place, "flake.nix"),
      this.context,
    );
    const { locked } = place.source;
    const wanted: Input = { ...locked, ...declaration.self };
    if (locked.type !== "git" || inputKey(wanted) === inputKey(locked)) return { ...place, declaration };
    this.context.events.debug(`refetching '${showInput(wanted)}' as its flake.nix asks`);
    return {
      ...(await this.fetch({ input: { ...wanted, narHash: undefined }, dir: place.dir }, false)),
      declaration,
    };
  }

  /** The flake.lock at a place, which is empty if there is none. */
  readLock(place: Place): LockNode {
    const content = this.read(place, "flake.lock");
    return content ? parseLock(content, this.nameOf(place, "flake.lock"), this.context.events) : emptyLock();
  }

  /** Where a file of the flake is on this machine. */
  pathOf({ source, dir }: Place, name: string): string {
    return join(treeRoot(source.tree, this.store), dir, name);
  }

  /** How a file of the flake is named in messages. */
  nameOf(place: Place, name: string): string {
    const { tree, locked } = place.source;
    if (tree.kind === "local") return this.pathOf(place, name);
    return `«${showInput(locked)}»/${posix.join(place.dir, name)}`;
  }

  private read(place: Place, name: string): Buffer | undefined {
    const { tree } = place.source;
    const path = this.pathOf(place, name);
    if (!existsSync(path)) return undefined;
    const inTree = posix.relative(realpathSync.native(treeRoot(tree, this.store)), realpathSync.native(path));
    if (inTree.startsWith("../")) {
      throw new FirnError(
        "invalid-flake",
        `'${this.nameOf(place, name)}' is a link that leads out of its source`,
      );
    }
    if (tree.kind === "local" && tree.tracked?.includes(textToBytes(inTree)) === false) return undefined;
    return Buffer.concat([...diskTree.read(textToBytes(path))]);
  }

  private noFlakeError(place: Place): FirnError {
    const { tree } = place.source;
    const path = this.pathOf(place, "flake.nix");
    if (tree.kind === "local" && existsSync(path)) return missingFileError(tree, textToBytes(path));
    return new FirnError("invalid-flake", `'${this.nameOf(place, "flake.nix")}' does not exist`, {
      hint: "an input that is not a flake needs 'flake = false'; one in a subfolder needs '?dir=FOLDER'",
    });
  }
}

/** The place at a relative path from another, which must be in the same tree. */
export function below({ source, dir }: Place, ...steps: string[]): Place {
  const path = posix.join(".", dir, ...steps).replace(/\/$/, "");
  if (path !== ".." && !path.startsWith("../")) return { source, dir: path === "." ? "" : path };
  throw new FirnError("access-forbidden", `the path '${path}' leads out of '${showInput(source.locked)}'`, {
    hint: "a relative path must stay within its git repository or source tree; use an absolute one",
  });
}
