// What every type of store offers, and the capabilities that only some have.
import type { Derivation } from "../formats/derivation/derivation.ts";
import type { BuiltPath, DerivedPath } from "../formats/derived-path.ts";
import type { Hash } from "../formats/hash.ts";
import type { PathInfo } from "../formats/path-info.ts";
import type { OutputId, Realisation } from "../formats/build-trace-entry.ts";
import type { StoreDirectory } from "../formats/store-directory.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { ByteStream, Lending } from "../system/text/bytes.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import type { Lock } from "../system/files/locks.ts";
import type { Difference } from "./files/difference.ts";

export interface Store extends Capabilities {
  /** Names the store in messages, so it holds no password. */
  readonly uri: string;
  readonly directory: StoreDirectory;

  /** Undefined if the path is not valid here. */
  queryPathInfo(path: StorePath): Promise<PathInfo | undefined>;
  queryValidPaths(paths: Iterable<StorePath>): Promise<Set<StorePath>>;
  queryPathFromHashPart(hashPart: string): Promise<StorePath | undefined>;
  readNar(path: StorePath, lending?: Lending): ByteStream;
  /**
   * Verifies and adds a batch, in which an object comes after those that it refers to. Objects that
   * are valid already are not read. All become temporary roots.
   */
  add(objects: readonly IncomingObject[], options?: AddOptions): Promise<void>;
  /** Connects, and says what is at the other end. */
  describe?(): Promise<{ readonly version?: string; readonly trusted?: boolean }>;
  close(): Promise<void>;
}

export type IncomingObject =
  /** With a `difference` from one of its own objects, a local store need not read the archive. */
  | {
      readonly info: PathInfo;
      readonly nar: (lending?: Lending) => ByteStream;
      readonly difference?: Difference;
    }
  /** A small file that is not executable, such as a .drv. It comes from `textObject`, and is not verified. */
  | { readonly info: PathInfo; readonly file: Uint8Array };

export interface AddOptions {
  /** Refuse an object that is neither content-addressed nor signed by a trusted key. On by default. */
  readonly checkSignatures?: boolean;
  /** Replace objects that are valid already. */
  readonly repair?: boolean;
  /** How many archives to read at once; `max-substitution-jobs` by default. With 1 they are read in order. */
  readonly concurrency?: number;
  /** The caller holds the locks of these paths, as a build does for its outputs. */
  readonly locked?: boolean;
  /**
   * Is told when an object cannot be read or verified. It may offer another source of the same object.
   * If it does not, that object and those that refer to it are left out, and the rest are still added.
   */
  readonly recover?: (object: IncomingObject, error: unknown) => Promise<IncomingObject | undefined>;
}

export interface Capabilities {
  readonly files?: StoreFiles;
  readonly direct?: DirectAccess;
  readonly index?: StoreIndex;
  readonly roots?: StoreRoots;
  readonly collector?: Collector;
  readonly logs?: BuildLogs;
  readonly signatures?: StoreSignatures;
  readonly buildTrace?: BuildTrace;
  readonly builder?: StoreBuilder;
  readonly maintenance?: StoreMaintenance;
}

/** The store's objects are files on this machine. */
export interface StoreFiles {
  /** Where the objects are. With a private root, this is not the directory that they are named after. */
  readonly physicalDirectory: string;
  /** Where `result` links point: as in Nix, by the objects' names, but in Firn's own private root at their files. */
  readonly linkedDirectory: string;
  /** The folder with the database, gcroots and profiles. */
  readonly stateDirectory: string;
  /** It has a folder for each link that keeps other paths too, with a root for each of those. */
  readonly extraRootsDirectory: string;
}

/** This process writes the store's files and database itself. */
export interface DirectAccess {
  /** Makes the paths temporary roots, then waits for all of their locks. */
  lock(paths: Iterable<StorePath>): Promise<Lock>;
  /**
   * Moves canonical trees into place, syncs them and registers them in one transaction. A path that is
   * valid already is left alone, unless `repair` is set. The caller holds the locks.
   */
  adopt(trees: readonly FinishedTree[], options?: Pick<AddOptions, "repair">): Promise<void>;
  /** Writes to the database alone. What it has on a valid path is replaced. */
  register(infos: readonly PathInfo[]): Promise<void>;
  /** Removes a path from the database alone. False if another path refers to it. */
  invalidate(path: StorePath): Promise<boolean>;
  /** Collects garbage if free space is below `min-free`. It is cheap enough to call every second. */
  makeRoom(): Promise<void>;
  /** Gives up the room that is kept for the collector, which sets it aside again after its next run. */
  releaseReserve(): void;
}

export interface FinishedTree {
  readonly info: PathInfo;
  /** Where the tree is now: on the store's file system, and perhaps in its place already. */
  readonly source: string;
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
  /** Has `create` make the symlink `link`, and keeps whatever that points to for as long as it exists. */
  addIndirect(link: string, create: () => Promise<void>): Promise<void>;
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
  /** With `only`: pass over those that are alive. */
  readonly skipAlive?: boolean;
  /** With `only`: also delete the dead paths that refer to them. */
  readonly withReferrers?: boolean;
  /** Heed no roots but the temporary ones. */
  readonly ignoreLiveness?: boolean;
  /** Roots to treat as gone, by holder: for a dry run, those that a real run would have deleted first. */
  readonly ignoreHolders?: ReadonlySet<string>;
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

/** Which paths the outputs of content-addressed derivations turned out to have. */
export interface BuildTrace {
  /** With `drvHash`, it also finds the entries of Nix up to 2.34, which are named by that hash. */
  query(id: OutputId, drvHash?: () => Promise<Hash>): Promise<Realisation | undefined>;
  register(realisation: Realisation): Promise<void>;
  delete?(ids: readonly OutputId[]): Promise<void>;
}

/** `check` builds again and compares; `repair` replaces outputs that are damaged. */
export type BuildMode = "normal" | "check" | "repair";

/** The store builds for itself, as a daemon does. */
export interface StoreBuilder {
  realise(targets: readonly DerivedPath[], mode: BuildMode, context: Context): Promise<BuiltPath[]>;
  /** Downloads those of the paths that its own caches have. */
  substitute(paths: readonly StorePath[]): Promise<void>;
  /** Builds one derivation whose inputs are there already, without its .drv file. */
  buildDerivation(
    drvPath: StorePath,
    derivation: Derivation,
    context: Context,
  ): Promise<ReadonlyMap<string, StorePath>>;
}

/** The store looks after its own files, as a daemon does. */
export interface StoreMaintenance {
  optimise(): Promise<void>;
  /** Whether damage remains. */
  verify(contents: boolean, repair: boolean): Promise<boolean>;
}

const abilities: Readonly<Record<keyof Capabilities, string>> = {
  files: "has no files on this machine",
  direct: "is not a local store",
  index: "cannot list its paths",
  roots: "has no roots",
  collector: "cannot collect garbage",
  logs: "keeps no build logs",
  signatures: "cannot add signatures",
  buildTrace: "keeps no build trace",
  builder: "cannot build",
  maintenance: "does no upkeep of its own",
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
  throw notValid(store, path);
}

export function notValid(store: Pick<Store, "uri" | "directory">, path: StorePath): FirnError {
  return new FirnError(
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

export function missingReference(
  path: StorePath,
  reference: StorePath,
  directory: StoreDirectory,
): FirnError {
  return new FirnError(
    "path-not-valid",
    `cannot add '${directory.print(path)}': it refers to '${directory.print(reference)}', which is not valid`,
    { hint: "add its whole closure", details: { path: directory.print(reference) } },
  );
}
