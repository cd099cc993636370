// A firnpkgs or npm package as plain data, as profiles, exports and projects keep it.
import { FirnError } from "../system/errors.ts";
import { isJsonObject, type Json, type JsonObject } from "../system/text/json.ts";
import { pnameOf } from "./name-and-range.ts";
import {
  folderOf,
  isPackageName,
  type LockedTree,
  parseLockedTree,
  selectForSystem,
  specOf,
} from "./tree/locked-tree.ts";
import type { Programs } from "./tree/recipe.ts";

/** The part of a lock that other packages, asked for together with it, can change. */
type Bindings = {
  /** The package with its dependencies or, for a native tool, one package for each platform. */
  readonly packages: LockedTree;
  /** The Node that it runs on: one package for each platform. A native tool has none. */
  readonly node?: LockedTree;
  /** The npm that comes with a Node, or that runs a package's install scripts. */
  readonly npm?: LockedTree;
  /** The packages whose install scripts the user has allowed. */
  readonly allowScripts?: readonly string[];
};

export type Together = Partial<Bindings> & {
  /** The peers and plug-ins that `packages` was resolved with: their versions by name. */
  readonly beside?: Readonly<Record<string, string>>;
  readonly plugIns?: readonly string[];
};

/** All that it takes to make a package again, with the same store paths, on any machine and in any later Firn. */
export type NpmLock = Bindings & {
  readonly layout: number;
  readonly pname: string;
  /** Its name on npm. */
  readonly package: string;
  readonly mainProgram?: string;
  /** In place of those that the package declares. */
  readonly programs?: Programs;
  /** The versions of Node that it runs on. */
  readonly engines?: string;
  /** The versions that it wants of its peer dependencies. */
  readonly peers?: Readonly<Record<string, string>>;
  /** Only a library has this: the tools that it goes beside. */
  readonly hosts?: readonly string[];
  /** What wins over the above. Those stay, for when the package is alone again. */
  readonly together?: Together;
};

/** The npm package whose platform packages are Node itself. */
export const nodePackage = "node";

/** `source` names the package in errors. */
export function parseNpmLock(json: Json | undefined, source: string): NpmLock {
  const lock = new LockReader(json, source);
  const name = lock.text("package");
  const packages = lock.tree("packages");
  const { node, ...bindings } = lock.bindings();
  if (!name || !isPackageName(name) || !packages || (node && !packages[folderOf(name)]))
    throw lock.malformed("it lacks its own package");
  const together =
    lock.object.together === undefined ? undefined : new LockReader(lock.object.together, source);
  return {
    layout: lock.read("layout", (value) => typeof value === "number") ?? 1,
    pname: lock.text("pname") ?? pnameOf(name),
    package: name,
    mainProgram: lock.text("mainProgram"),
    programs: lock.table("programs"),
    engines: lock.text("engines"),
    peers: lock.table("peers"),
    hosts: lock.names("hosts"),
    ...bindings,
    packages,
    node,
    together: together && {
      ...together.bindings(),
      beside: together.table("beside"),
      plugIns: together.names("plugIns"),
    },
  };
}

class LockReader {
  readonly object: JsonObject;

  constructor(
    json: Json | undefined,
    private readonly source: string,
  ) {
    if (!isJsonObject(json)) throw this.malformed("it is not an object");
    this.object = json;
  }

  bindings(): Partial<Bindings> {
    const [packages, node, npm] = ["packages", "node", "npm"].map((field) => this.tree(field));
    return { packages, node, npm, allowScripts: this.names("allowScripts") };
  }

  tree(field: string): LockedTree | undefined {
    const packages = this.read(field, isJsonObject);
    return packages && parseLockedTree(packages, this.source);
  }

  text(field: string): string | undefined {
    return this.read(field, isText);
  }

  names(field: string): string[] | undefined {
    const isName = (name: unknown): boolean => isText(name) && isPackageName(name);
    return this.read(field, (value): value is string[] => Array.isArray(value) && value.every(isName));
  }

  table(field: string): Record<string, string> | undefined {
    return this.read(
      field,
      (value): value is Record<string, string> => isJsonObject(value) && Object.values(value).every(isText),
    );
  }

  read<T>(field: string, isValid: (value: unknown) => value is T): T | undefined {
    const value = this.object[field] ?? undefined;
    if (value === undefined || isValid(value)) return value;
    throw this.malformed(`it has no valid '${field}'`);
  }

  malformed(reason: string): FirnError {
    return new FirnError("invalid-lock-file", `the npm lock of ${this.source} is malformed: ${reason}`);
  }
}

function isText(value: unknown): value is string {
  return typeof value === "string";
}

/** The folder of the package that has the programs: its own, or the one for this platform. */
function mainFolderOf({ package: name, packages, pname }: NpmLock, system: string): string {
  const [folder] = packages[folderOf(name)]
    ? [folderOf(name)]
    : Object.keys(selectForSystem(packages, system));
  if (folder === undefined)
    throw new FirnError("unsupported", `this version of '${pname}' is not published for ${system}`);
  return folder;
}

export function versionOf(lock: NpmLock, system: string): string {
  return lock.packages[mainFolderOf(lock, system)]!.version;
}

/** `NAME@VERSION` of the package that has the programs. */
export function mainSpecOf(lock: NpmLock, system: string): string {
  const folder = mainFolderOf(lock, system);
  return specOf(folder, lock.packages[folder]!);
}
