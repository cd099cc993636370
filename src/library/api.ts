// The types of the library. Whatever is here is promised for ever, so nothing internal shows through.
import type { NixData, NixType } from "../eval/nix-data.ts";
import type { FirnEvent } from "../system/events.ts";

/** Settings by their names in firn.conf. They win over every configuration file. */
export type SettingValues = Readonly<Record<string, string | number | boolean | readonly string[]>>;

export interface StoreOptions {
  readonly settings?: SettingValues;
  /** In place of `process.env`. It also says where the configuration and the caches are. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** What relative paths start from. */
  readonly cwd?: string;
  readonly onEvent?: (event: FirnEvent) => void;
}

export interface CallOptions {
  /** Stops the call, which then fails with the code `interrupted`. */
  readonly signal?: AbortSignal;
}

export interface Store {
  readonly uri: string;
  /** What its paths start with, such as "/nix/store". */
  readonly directory: string;
  /** Undefined if the path is not in the store. */
  pathInfo(path: string): Promise<PathInfo | undefined>;
  /** The paths and all that they need, each after its references. */
  closure(paths: readonly string[], options?: CallOptions): Promise<PathInfo[]>;
  /** Copies the closure of the paths, and gives those that the destination lacked. */
  copyTo(destination: Store, paths: readonly string[], options?: CopyOptions): Promise<string[]>;
  /** What this handle has built or added stays until it is closed. */
  collectGarbage(options?: CollectOptions): Promise<Collected>;
  close(): Promise<void>;
}

export interface PathInfo {
  readonly path: string;
  /** In SRI form. */
  readonly narHash: string;
  readonly narSize: number;
  readonly references: readonly string[];
  readonly deriver: string | undefined;
  readonly signatures: readonly string[];
}

export interface CopyOptions extends CallOptions {
  /** On by default. */
  readonly checkSignatures?: boolean;
}

export interface CollectOptions extends CallOptions {
  readonly dryRun?: boolean;
  readonly maxBytes?: number;
}

export interface Collected {
  readonly paths: readonly string[];
  readonly bytesFreed: number;
}

export interface EvaluatorOptions {
  readonly store: Store;
  /** Applied on top of the store's. */
  readonly settings?: SettingValues;
  /** Forbid what no hash pins. By default that holds for installables, and not for values. */
  readonly pure?: boolean;
  /** As with `-I`. */
  readonly searchPath?: readonly string[];
  /** The files of plug-ins. */
  readonly plugins?: readonly string[];
  /** By default, the store's. */
  readonly onEvent?: (event: FirnEvent) => void;
}

export interface Evaluator {
  /** Evaluates to any depth. An integer is a `bigint` only where a `number` would round it. */
  evaluate(expression: string, options?: CallOptions): Promise<NixData>;
  expression(text: string): Value;
  /** A file, a folder with a default.nix, or `<name>`. */
  file(path: string): Value;
  /** A flake's outputs. Its lock file is read, and never written. */
  flake(reference: string, options?: CallOptions): Promise<Value>;
  /** Builds or downloads a package, or what a text such as "firnpkgs#esbuild" names. */
  build(installable: string | Value, options?: BuildOptions): Promise<Built>;
  /** Each term is a regular expression that must match. The best result comes first. */
  search(terms: readonly string[], options?: SearchOptions): Promise<SearchMatch[]>;
  /** By default, the user's active profile. */
  profile(path?: string): Profile;
  /** Stops whatever is running, and lets the process end. The store stays open. */
  close(): Promise<void>;
}

/** JS data that can be passed to Nix. A whole `number` becomes an integer. */
export type Argument =
  | null
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | Value
  | readonly Argument[]
  | { readonly [name: string]: Argument | undefined };

/** A lazy value. `get` and `call` evaluate nothing, so their errors show at the first `await`. */
export interface Value {
  /** Follows attribute names and list indices. */
  get(...path: readonly (string | number)[]): Value;
  call(...args: readonly Argument[]): Value;
  type(options?: CallOptions): Promise<NixType>;
  /** A set's attribute names, sorted. */
  names(options?: CallOptions): Promise<string[]>;
  /** A list's length. */
  length(options?: CallOptions): Promise<number>;
  /** Evaluates to any depth, and converts nothing. */
  force(options?: CallOptions): Promise<void>;
  /** As `evaluate` does. A derivation becomes its output's path. */
  toJS(options?: CallOptions): Promise<NixData>;
}

export interface BuildOptions extends CallOptions {
  /** A symlink to make, which keeps the result from the collector. */
  readonly link?: string;
}

export interface Built {
  /** Undefined for a store path that was only downloaded. */
  readonly drvPath: string | undefined;
  readonly outputs: Readonly<Record<string, string>>;
}

export interface SearchOptions extends CallOptions {
  /** A flake reference or a package set. By default, firnpkgs. */
  readonly source?: string | Value;
}

export interface SearchMatch {
  readonly attribute: string;
  readonly pname: string;
  readonly version: string;
  readonly description: string;
}

/** Each change is one new generation, or none if nothing would differ. */
export interface Profile {
  readonly path: string;
  list(): Promise<InstalledPackage[]>;
  install(installables: readonly (string | Value)[], options?: InstallOptions): Promise<ProfileChange>;
  remove(names: readonly string[], options?: CallOptions): Promise<ProfileChange>;
  upgrade(names: readonly string[] | "all", options?: CallOptions): Promise<ProfileChange>;
  /** Returns to the generation that the current one was made from, or to `to`. Gives its number. */
  rollback(options?: RollbackOptions): Promise<number>;
}

export interface InstallOptions extends CallOptions {
  /** The lower number wins a clash of files. */
  readonly priority?: number;
}

export interface RollbackOptions extends CallOptions {
  readonly to?: number;
}

export interface InstalledPackage {
  readonly name: string;
  readonly version: string;
  readonly storePaths: readonly string[];
}

export interface ProfileChange {
  /** Null while the profile has none. */
  readonly generation: number | null;
  /** The versions of each package that changed; null where it is absent. */
  readonly changes: readonly {
    readonly name: string;
    readonly before: string | null;
    readonly after: string | null;
  }[];
}
