// The file system as Nix code sees it: mounts resolved, access checked, symlinks followed within it.
import { missingFileError } from "../../fetch/local/tree.ts";
import { baseNameOf, directoryOf } from "../../lang/values/paths.ts";
import { type ByteString, bytesToText, type Lending } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import type { FileStatus, FileTree, FileType } from "../../system/files/file-tree.ts";
import { didYouMean } from "../../system/text/suggestions.ts";
import type { Access } from "./access.ts";
import type { Mounts } from "./mounts.ts";
import { submoduleAround, submoduleHint } from "../../fetch/local/submodule-hint.ts";
import { refuseStandIn } from "../../system/files/names.ts";

const mostSymlinks = 1024;
const directory: FileStatus = { type: "directory" };

export function childOf(folder: string, name: string): ByteString {
  return (folder === "/" ? `/${name}` : `${folder}/${name}`) as ByteString;
}

/** As a `FileTree` it takes paths whose folders are resolved already. */
export class Files implements FileTree {
  private statuses = new Map<string, FileStatus>();
  private resolvedFolders = new Map<string, ByteString>();

  constructor(
    private readonly mounts: Mounts,
    private readonly access: Access,
  ) {}

  /** Lets the next question see the disk as it is by then. */
  forget(): void {
    this.statuses = new Map();
    this.resolvedFolders = new Map();
  }

  stat(path: ByteString): FileStatus | undefined {
    let status = this.statuses.get(path);
    if (status === undefined) {
      refuseStandIn(path);
      this.access.check(path);
      const location = this.mounts.locate(path);
      status = this.mounts.leadsToStore(path) ? directory : location.tree.stat(location.path);
      // What is absent may be built later in the same evaluation.
      if (status !== undefined) this.statuses.set(path, status);
    }
    return status;
  }

  list(path: ByteString): Map<ByteString, FileType> {
    this.access.check(path);
    const location = this.mounts.locate(path);
    const entries = location.tree.list(location.path);
    if (this.access.permitsAllOf(path)) return entries;
    return new Map([...entries].filter(([name]) => this.access.permits(childOf(path, name))));
  }

  readLink(path: ByteString): ByteString {
    this.access.check(path);
    const location = this.mounts.locate(path);
    return location.tree.readLink(location.path);
  }

  read(path: ByteString, lending?: Lending): Iterable<Uint8Array> {
    this.access.check(path);
    const location = this.mounts.locate(path);
    return location.tree.read(location.path, lending);
  }

  /** The path with no symlink among its folders. */
  resolveFolders(path: string): ByteString {
    if (path === "/") return path as ByteString;
    const folder = directoryOf(path);
    let resolved = this.resolvedFolders.get(folder);
    if (resolved === undefined) {
      // Checked first, so that a refusal names the path that was asked for.
      this.access.check(path);
      resolved = this.resolve(folder);
      if (this.stat(resolved) !== undefined) this.resolvedFolders.set(folder, resolved);
    }
    return resolved === folder ? (path as ByteString) : childOf(resolved, baseNameOf(path));
  }

  /** The path with no symlink in it at all. It need not exist. */
  resolve(path: string): ByteString {
    const start = this.resolveFolders(path);
    if (this.stat(start)?.type !== "symlink") return start;
    let current = directoryOf(start);
    const remaining = [baseNameOf(start)];
    for (let followed = 0, name; (name = remaining.pop()) !== undefined;) {
      if (name === "" || name === ".") continue;
      const next = name === ".." ? (directoryOf(current) as ByteString) : childOf(current, name);
      if (this.stat(next)?.type !== "symlink") {
        current = next;
        continue;
      }
      if (++followed > mostSymlinks)
        throw new FirnError("io", `'${show(path)}' leads into a loop of symlinks`);
      const target = this.readLink(next);
      if (target.startsWith("/")) current = "/";
      remaining.push(...target.split("/").reverse());
    }
    return current as ByteString;
  }

  /** The status of a resolved path that must exist. */
  require(path: ByteString): FileStatus {
    const status = this.stat(path);
    if (status) return status;
    const location = this.mounts.locate(path);
    if (location.source?.tracked) throw missingFileError(location.source, location.path);
    throw new FirnError("file-not-found", `the path '${show(path)}' does not exist`, {
      hint: this.blameSubmodule(path) ?? this.suggest(path) ?? "check the spelling of the path",
    });
  }

  /** A source that was fetched without its submodules has an empty folder for each. */
  private blameSubmodule(path: ByteString): string | undefined {
    let folder = path;
    while (folder !== "/" && !this.stat(folder)) folder = directoryOf(folder) as ByteString;
    const root = this.mounts.objectRootOf(folder);
    if (!root || this.stat(folder)?.type !== "directory" || this.list(folder).size > 0) return undefined;
    const { tree, path: top } = this.mounts.locate(root);
    const submodule = submoduleAround(tree, top, folder.slice(root.length + 1));
    return submodule && submoduleHint(submodule);
  }

  private suggest(path: ByteString): string | undefined {
    const folder = directoryOf(path) as ByteString;
    if (this.stat(folder)?.type !== "directory" || this.mounts.leadsToStore(folder)) return undefined;
    return didYouMean(show(baseNameOf(path)), [...this.list(folder).keys()].map(bytesToText));
  }
}

function show(path: string): string {
  return bytesToText(path as ByteString);
}
