// Replaces identical files by hard links to one copy, which is kept in `.links` under the hash of its archive.
import { chmodSync, linkSync, lstatSync, renameSync, rmSync } from "node:fs";
import { posix } from "node:path";
import { Hasher, printDigest } from "../../formats/hash.ts";
import { writeNar } from "../../formats/nar/write.ts";
import { hashPartOf, type StorePath } from "../../formats/store-path.ts";
import { uniqueSuffix } from "../../system/files/atomic-files.ts";
import { type ByteString, bytesToFsPath, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import { walkTree } from "../../system/files/disk-trees.ts";
import { errnoOf } from "../../system/errors.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import { pauseWhenBusy } from "../../system/pause.ts";
import { canonicaliseFolder, isCanonicalFolder } from "../files/canonical.ts";

/** A file with too many links, a full folder, or a link that a collector has just deleted. */
const reasonsToPass = new Set(["EMLINK", "ENOSPC", "ENOENT"]);

/** The name that a file has in `.links`. */
export function linkNameOf(file: ByteString): string {
  const hasher = new Hasher("sha256");
  for (const chunk of writeNar(diskTree, file)) hasher.update(chunk);
  return printDigest(hasher.digest(), "nix32");
}

export class Optimiser {
  filesLinked = 0;
  bytesFreed = 0;
  /** A tree such as nixpkgs takes seconds, in which the progress must be drawn and Ctrl-C heard. */
  private readonly pause: () => Promise<void>;

  /** With `repair`, a shared copy is checked before it is used. `shared` has inodes that need no hashing. */
  constructor(
    private readonly objects: string,
    private readonly context: Context,
    private readonly repair = false,
    private readonly shared: ReadonlySet<bigint> = new Set(),
  ) {
    this.pause = pauseWhenBusy(context.signal);
  }

  /** The path must be a temporary root. */
  async optimise(path: StorePath): Promise<void> {
    for (const { path: file, type } of walkTree(textToBytes(`${this.objects}/${path}`))) {
      await this.pause();
      // macOS follows a symlink that it is asked to link, and forbids links in application bundles.
      const linkable =
        process.platform === "darwin"
          ? type === "regular" && !file.includes(".app/Contents/")
          : type !== "directory";
      try {
        if (linkable) this.share(file, path);
        else if (type === "directory") closeIfOpen(bytesToFsPath(file));
      } catch (error) {
        if (!reasonsToPass.has(errnoOf(error) ?? "")) throw error;
      }
    }
  }

  private share(file: ByteString, owner: StorePath): void {
    const stats = lstatSync(bytesToFsPath(file), { bigint: true });
    if (this.shared.has(stats.ino)) return;
    if (stats.isFile() && stats.mode & 0o200n) {
      return this.context.events.warn(`not sharing '${bytesToText(file)}', which is writable`);
    }
    const name = linkNameOf(file);
    const link = `${this.objects}/.links/${name}`;
    const copy = lstatSync(link, { bigint: true, throwIfNoEntry: false });
    if (copy?.ino === stats.ino) return;
    if (copy && (copy.size !== stats.size || (this.repair && linkNameOf(textToBytes(link)) !== name))) {
      this.context.events.warn(`removing the damaged shared file '${link}'`, "run 'firn store verify --all'");
      rmSync(link, { force: true });
    } else if (copy) {
      this.replace(file, link, owner);
      this.filesLinked++;
      if (stats.nlink === 1n) this.bytesFreed += Number(stats.blocks) * 512;
      return;
    }
    linkUnlessPresent(file, link);
  }

  private replace(file: ByteString, link: string, owner: StorePath): void {
    const temporary = `${this.objects}/${hashPartOf(owner)}-tmp-${uniqueSuffix()}`;
    const parent = posix.dirname(file) as ByteString;
    const folder = parent === textToBytes(this.objects) ? undefined : bytesToFsPath(parent);
    linkSync(link, temporary);
    try {
      if (folder) chmodSync(folder, 0o755);
      renameSync(temporary, bytesToFsPath(file));
    } finally {
      rmSync(temporary, { force: true });
      if (folder) canonicaliseFolder(folder);
    }
  }
}

/** A run that was killed in `replace` has left a folder writable, or with the wrong time. */
function closeIfOpen(folder: string | Buffer): void {
  if (!isCanonicalFolder(folder)) canonicaliseFolder(folder);
}

function linkUnlessPresent(file: ByteString, link: string): void {
  try {
    linkSync(bytesToFsPath(file), link);
  } catch (error) {
    if (errnoOf(error) !== "EEXIST") throw error;
  }
}
