// An exact tree of npm packages: the part of a package-lock.json that holds on any registry and machine.
import { FirnError } from "../../system/errors.ts";
import { isJsonObject, type Json, type JsonObject } from "../../system/text/json.ts";

export type LockedPackage = {
  /** Its name on the registry, where that is not the name of its folder. */
  readonly name?: string;
  readonly version: string;
  readonly integrity: string;
  readonly optional?: true;
  readonly os?: readonly string[];
  readonly cpu?: readonly string[];
  readonly libc?: readonly string[];
  readonly hasInstallScript?: true;
};

/** Packages by their folder, such as `node_modules/a/node_modules/b`. */
export type LockedTree = Readonly<Record<string, LockedPackage>>;

const word = String.raw`[\w~][\w.~!*'()-]*`;
const name = String.raw`(?:@${word}/)?${word}`;
const namePattern = new RegExp(`^${name}$`);
const folderPattern = new RegExp(`^node_modules/${name}(?:/node_modules/${name})*$`);
const versionPattern = /^\d+\.\d+\.\d+(?:[-+][\w.+-]+)?$/;

export function isPackageName(text: string): boolean {
  return namePattern.test(text);
}

export function folderOf(packageName: string): string {
  return `node_modules/${packageName}`;
}

/** The name on the registry of the package in `folder`. */
export function packageNameOf(folder: string, locked: LockedPackage): string {
  return locked.name ?? folder.replace(/^(.*\/)?node_modules\//, "");
}

/** `NAME@VERSION`, as npm takes it. */
export function specOf(folder: string, locked: LockedPackage): string {
  return `${packageNameOf(folder, locked)}@${locked.version}`;
}

/** Reads the `packages` of a package-lock.json. `source` names it in errors. */
export function parseLockedTree(packages: Json | undefined, source: string): LockedTree {
  if (!isJsonObject(packages)) throw malformed(source, "it lists no packages");
  const tree: Record<string, LockedPackage> = {};
  for (const [folder, entry] of Object.entries(packages)) {
    if (!isJsonObject(entry)) throw malformed(source, `'${folder}' is not an object`);
    // A bundled package comes inside its parent's tarball.
    if (folder !== "" && !entry.inBundle) tree[folder] = parseEntry(folder, entry, source);
  }
  return tree;
}

function parseEntry(folder: string, entry: JsonObject, source: string): LockedPackage {
  const { name, version, integrity, resolved } = entry;
  if (entry.link || (typeof resolved === "string" && !/^https?:/.test(resolved))) {
    throw new FirnError("unsupported", `${source} needs '${folder}', which is not from an npm registry`, {
      hint: "dependencies on git repositories and local files cannot be pinned by hash",
    });
  }
  if (!folderPattern.test(folder)) throw malformed(source, `'${folder}' is not a package's folder`);
  if (name !== undefined && (typeof name !== "string" || !isPackageName(name)))
    throw malformed(source, `'${folder}' has an invalid name`);
  if (typeof version !== "string" || !versionPattern.test(version))
    throw malformed(source, `'${folder}' has no exact version`);
  if (typeof integrity !== "string") throw malformed(source, `'${folder}' has no integrity hash`);
  return {
    name,
    version,
    integrity,
    optional: entry.optional === true || undefined,
    os: wordsOf(entry.os),
    cpu: wordsOf(entry.cpu),
    libc: wordsOf(entry.libc),
    hasInstallScript: entry.hasInstallScript === true || undefined,
  };
}

function wordsOf(value: Json | undefined): string[] | undefined {
  return value ? [value].flat().map(String) : undefined;
}

function malformed(source: string, reason: string): FirnError {
  return new FirnError("invalid-lock-file", `the npm lock of ${source} is malformed: ${reason}`);
}

const npmCpus: Readonly<Record<string, string>> = { x86_64: "x64", aarch64: "arm64", i686: "ia32" };

/** The packages that `system` gets: optional ones for other platforms are left out, with all inside them. */
export function selectForSystem(tree: LockedTree, system: string): LockedTree {
  const [machine = "", os = ""] = system.split("-");
  const cpu = npmCpus[machine] ?? machine;
  // The pinned Node needs glibc, so its add-ons must be for glibc too.
  const libc = os === "linux" ? "glibc" : "none";
  const selected: Record<string, LockedPackage> = {};
  const omitted: string[] = [];
  for (const [folder, locked] of Object.entries(tree).sort(([a], [b]) => (a < b ? -1 : 1))) {
    if (omitted.some((parent) => folder.startsWith(`${parent}/`))) continue;
    if (allows(locked.os, os) && allows(locked.cpu, cpu) && allows(locked.libc, libc))
      selected[folder] = locked;
    else if (locked.optional) omitted.push(folder);
    else throw new FirnError("unsupported", `the npm package ${specOf(folder, locked)} is not for ${system}`);
  }
  return selected;
}

/** npm's lists name what is allowed or, after "!", what is not. */
function allows(listed: readonly string[] | undefined, value: string): boolean {
  if (!listed || listed.includes("any")) return true;
  if (listed.includes(`!${value}`)) return false;
  return listed.includes(value) || listed.every((item) => item.startsWith("!"));
}
