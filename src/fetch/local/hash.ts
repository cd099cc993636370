// Hashes a local tree. Its hash is remembered for as long as no file's status changes.
import { createHash } from "node:crypto";
import { lstatSync } from "node:fs";
import { type Hash, Hasher, hashStream } from "../../formats/hash.ts";
import { writeNar } from "../../formats/nar/write.ts";
import { withPauses } from "../../system/pause.ts";
import {
  type ByteStream,
  type ByteString,
  bytesToFsPath,
  type Lending,
  textToBytes,
} from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import { clockResolution } from "../../system/files/stamps.ts";
import { announce } from "../report-slow-read.ts";
import { type LocalTree, sourceFiles } from "./tree.ts";
import { CacheEntry } from "../cache.ts";

interface Survey {
  /** Differs after any change to the tree, but for a second one to a `recent` file. */
  readonly signature: string;
  /** The newest modification time, in seconds. */
  readonly lastModified: number;
  readonly recent: readonly ByteString[];
  readonly size: number;
}

interface KnownHash {
  readonly signature: string;
  /** The files that were recent then, so that only their contents can vouch for them. */
  readonly doubtful: readonly ByteString[];
  readonly doubtfulDigest: string;
  readonly nar: { readonly hash: Hash; readonly size: number };
}

/** Looks at the status of every file, and at no file's contents. */
export function surveyTree(tree: LocalTree): Survey {
  const files = sourceFiles(tree);
  const signature = createHash("sha256");
  const settledBefore = Date.now() - clockResolution;
  const recent: ByteString[] = [];
  let modifiedMs = 0;
  let size = 0;

  function visit(path: ByteString): void {
    const stats = lstatSync(bytesToFsPath(path));
    modifiedMs = Math.max(modifiedMs, stats.mtimeMs);
    signature.update(`${path}\0`);
    if (stats.isDirectory()) {
      for (const name of [...files.list(path).keys()].sort()) visit(`${path}/${name}` as ByteString);
    } else {
      signature.update([stats.mode, stats.size, stats.ino, stats.mtimeMs, stats.ctimeMs, ""].join(" "));
      size += stats.size;
      if (stats.ctimeMs >= settledBefore) recent.push(path);
    }
  }

  visit(textToBytes(tree.root));
  return { signature: signature.digest("hex"), lastModified: Math.floor(modifiedMs / 1000), recent, size };
}

/** The hash and size of the tree's archive. If they are not known, `hashArchive` finds them. */
export async function hashTree(
  tree: LocalTree,
  context: Context,
  hashArchive = (archive: ByteStream) => hashStream("sha256", archive),
): Promise<KnownHash["nar"]> {
  const { signature, recent, size } = surveyTree(tree);
  const known = new CacheEntry<KnownHash>(context, ["local-hash", tree.root, !tree.tracked]);
  const old = known.value?.signature === signature ? known.value : undefined;
  const isCurrent = old !== undefined && digestOf(old.doubtful) === old.doubtfulDigest;
  if (isCurrent && old.doubtful.length === recent.length) return old.nar;

  // Taken before the archive is read, so that an edit in between shows the next time.
  const doubts = { doubtful: recent, doubtfulDigest: digestOf(recent) };
  const nar = isCurrent
    ? old.nar
    : await announce(`hashing '${tree.root}'`, size, context, () =>
        hashArchive(archiveOf(tree, context, { lend: true })),
      );
  return known.remember({ signature, ...doubts, nar }).nar;
}

function digestOf(files: readonly ByteString[]): string {
  const hasher = new Hasher("sha256");
  for (const file of files)
    for (const chunk of writeNar(diskTree, file, { lend: true })) hasher.update(chunk);
  return hasher.digest().hex;
}

export function archiveOf(tree: LocalTree, { signal }: Context, lending?: Lending): ByteStream {
  return withPauses(writeNar(sourceFiles(tree), textToBytes(tree.root), lending), signal);
}
