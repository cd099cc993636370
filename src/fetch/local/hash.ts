// Hashes a local tree. Its hash is remembered for as long as no file's status changes.
import { createHash } from "node:crypto";
import { type Hash, Hasher, hashStream } from "../../formats/hash.ts";
import { writeNar } from "../../formats/nar/write.ts";
import { withPauses } from "../../system/pause.ts";
import { type ByteStream, type ByteString, type Lending, textToBytes } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import { walkTree } from "../../system/files/disk-trees.ts";
import { diskStats, diskTree } from "../../system/files/file-tree.ts";
import { clockResolution } from "../../system/files/stamps.ts";
import { announce } from "../report-slow-read.ts";
import { type LocalTree, sourceFiles, withFolders } from "./tree.ts";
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
  const settledBefore = Date.now() - clockResolution;
  const paths = pathsIn(tree);
  const stamps: number[] = [];
  const recent: ByteString[] = [];
  let modifiedMs = 0;
  let size = 0;
  for (const path of paths) {
    const stats = diskStats(path);
    modifiedMs = Math.max(modifiedMs, stats?.mtimeMs ?? 0);
    if (!stats || stats.isDirectory()) {
      // A folder's times also change with entries that do not count.
      stamps.push(stats ? -1 : -2);
      continue;
    }
    stamps.push(stats.mode, stats.size, stats.ino, stats.mtimeMs, stats.ctimeMs);
    size += stats.size;
    if (stats.ctimeMs >= settledBefore) recent.push(path);
  }
  const signature = createHash("sha256")
    .update(`${paths.join("\0")}\0\0`)
    .update(new Float64Array(stamps))
    .digest("hex");
  return { signature, lastModified: Math.floor(modifiedMs / 1000), recent, size };
}

/** Every path that may count. Git has named those of a work tree, which spares listing its folders. */
function pathsIn(tree: LocalTree): ByteString[] {
  const root = textToBytes(tree.root);
  if (tree.tracked)
    return [root, ...Array.from(withFolders(tree.tracked), (path) => `${root}/${path}` as ByteString)];
  return Array.from(walkTree(root, sourceFiles(tree)), ({ path }) => path).sort();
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
