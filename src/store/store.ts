// What every type of store offers, and the capabilities that only some have.
import type { Derivation } from "../formats/derivation/derivation.ts";
import type { BuiltPath, DerivedPath } from "../formats/derived-path.ts";
import type { PathInfo } from "../formats/path-info.ts";
import type { StoreDirectory } from "../formats/store-directory.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { ByteStream } from "../system/bytes.ts";
import { FirnError } from "../system/errors.ts";

export interface Store extends Capabilities {
  /** Names the store in messages, so it holds no password. */
  readonly uri: string;
  readonly directory: StoreDirectory;

  /** Undefined if the path is not valid here. */
  queryPathInfo(path: StorePath): Promise<PathInfo | undefined>;
  queryValidPaths(paths: Iterable<StorePath>): Promise<Set<StorePath>>;
  queryPathFromHashPart(hashPart: string): Promise<StorePath | undefined>;
  readNar(path: StorePath): ByteStream;
  /**
   * Verifies and adds a batch, in which an object comes after those that it refers to. Objects that
   * are valid already are not read. All become temporary roots.
   */
  add(objects: readonly IncomingObject[], options?: AddOptions): Promise<void>;
  close(): Promise<void>;
}

export type IncomingObject =
  | { readonly info: PathInfo; readonly nar: () => ByteStream }
  /** A small file that is not executable, such as a .drv. */
  | { readonly info: PathInfo; readonly file: Uint8Array };

export interface AddOptions {
  /** Refuse an object that is neither content-addressed nor signed by a trusted key. On by default. */
  readonly checkSignatures?: boolean;
  /** Replace objects that are valid already. */
  readonly repair?: boolean;
}

export interface Capabilities {
  readonly files?: StoreFiles;
  readonly index?: StoreIndex;
  readonly roots?: StoreRoots;
  readonly collector?: Collector;
  readonly logs?: BuildLogs;
  readonly signatures?: StoreSignatures;
  readonly builder?: StoreBuilder;
}

/** The store's objects are files on this machine. */
export interface StoreFiles {
  /** Where the objects are. With a private root, this is not the directory that they are named after. */
  readonly physicalDirectory: string;
  /** The folder with the database, gcroots and profiles. */
  readonly stateDirectory: string;
}

export interface StoreIndex {
  allPaths(): Promise<StorePath[]>;
  referrers(path: StorePath): Promise<StorePath[]>;
  /** The valid derivations that have `path` as an output. */
  derivers(path: StorePath): Promise<StorePath[]>;
}

export interface StoreRoots {
  /** Keeps paths, valid or not, from the collector until the store is closed. */
  addTemporary(paths: Iterable<StorePath>): Promise<void>;
  /** Keeps whatever the symlink `link` points to, for as long as the link exists. */
  addIndirect(link: string): Promise<void>;
}

export interface Root {
  /** The symlink, or a description of the process, that holds the path. */
  readonly holder: string;
  readonly path: StorePath;
}

export interface Collector {
  findRoots(): Promise<Root[]>;
  collect(options: CollectOptions): Promise<Collected>;
}

export interface CollectOptions {
  readonly dryRun?: boolean;
  /** Stop once this many bytes are freed. */
  readonly maxBytes?: number;
  /** Delete just these, and fail if one is alive. */
  readonly only?: readonly StorePath[];
}

export interface Collected {
  readonly paths: readonly StorePath[];
  readonly bytesFreed: number;
}

export interface BuildLogs {
  read(drvPath: StorePath): Promise<ByteStream | undefined>;
  write(drvPath: StorePath, log: ByteStream): Promise<void>;
}

export interface StoreSignatures {
  add(path: StorePath, signatures: readonly string[]): Promise<void>;
}

/** `check` builds again and compares; `repair` replaces outputs that are damaged. */
export type BuildMode = "normal" | "check" | "repair";

/** The store builds for itself, as a daemon does. */
export interface StoreBuilder {
  realise(targets: readonly DerivedPath[], mode: BuildMode): Promise<BuiltPath[]>;
  /** Builds one derivation whose inputs are there already, without its .drv file. */
  buildDerivation(
    drvPath: StorePath,
    derivation: Derivation,
    mode: BuildMode,
  ): Promise<ReadonlyMap<string, StorePath>>;
}

const abilities: Readonly<Record<keyof Capabilities, string>> = {
  files: "has no files on this machine",
  index: "cannot list its paths",
  roots: "has no roots",
  collector: "cannot collect garbage",
  logs: "keeps no build logs",
  signatures: "cannot add signatures",
  builder: "cannot build",
};

/** A capability that the work cannot do without. */
export function requireCapability<Name extends keyof Capabilities>(
  store: Store,
  name: Name,
): NonNullable<Store[Name]> {
  const capability = store[name];
  if (capability) return capability;
  throw new FirnError("unsupported", `the store '${store.uri}' ${abilities[name]}`, {
    hint: "choose another store with --store",
  });
}

export async function requirePathInfo(store: Store, path: StorePath): Promise<PathInfo> {
  const info = await store.queryPathInfo(path);
  if (info) return info;
  throw new FirnError(
    "path-not-valid",
    `the path '${store.directory.print(path)}' is not valid in the store '${store.uri}'`,
    {
      details: { path: store.directory.print(path) },
    },
  );
}

/** Where a store object's files are on this machine. */
export function physicalPath(store: Store, path: StorePath): string {
  return `${requireCapability(store, "files").physicalDirectory}/${path}`;
}
