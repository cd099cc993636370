// Reads a commit's files out of a repository exactly as they were committed, with no filter applied.
import { availableParallelism } from "node:os";
import { mapConcurrently } from "../../system/concurrency.ts";
import { finishProgram, startProgram } from "../../system/process/processes.ts";
import { bufferToBytes, type ByteString } from "../../system/text/bytes.ts";
import { emptyFolder, type Extent, type Spool, withSpool } from "../spool.ts";
import { gitFailure, type Repository } from "./repository.ts";

/** An entry of a commit's tree. */
export interface TreeEntry {
  readonly mode: string;
  readonly type: "blob" | "tree" | "commit";
  readonly object: string;
  readonly path: ByteString;
}

const longestSizeLine = 20;
/** Fewer blobs are read sooner than another git starts. */
const leastBlobsPerGit = 500;
const mostGits = 4;

/** Every entry of a commit, a folder before its contents. */
export function listCommit(repository: Repository, rev: string): TreeEntry[] {
  return repository.records(["ls-tree", "-r", "-t", "-z", "--full-tree", rev]).map((record) => {
    const tab = record.indexOf("\t");
    const [mode, type, object] = record.slice(0, tab).split(" ");
    return { mode, type, object, path: record.slice(tab + 1) } as TreeEntry;
  });
}

/** Puts the entries into the spool below `prefix`. A submodule becomes an empty folder. */
export async function spoolEntries(
  repository: Repository,
  entries: readonly TreeEntry[],
  spool: Spool,
  prefix: string,
): Promise<void> {
  const blobs = new Set(entries.flatMap(({ type, object }) => (type === "blob" ? object : [])));
  const extents = await appendInParallel(repository, [...blobs], spool);
  for (const { mode, type, object, path } of entries) {
    const place = (prefix + path) as ByteString;
    if (type !== "blob") {
      spool.put(place, emptyFolder());
      continue;
    }
    const extent = extents.get(object)!;
    if (mode === "120000") {
      spool.put(place, {
        type: "symlink",
        target: bufferToBytes(Buffer.concat([...spool.contents(extent)])),
      });
    } else {
      spool.put(place, { type: "regular", executable: mode === "100755", ...extent });
    }
  }
}

/** One git uses one core, so several share a large commit. Each fills a spool of its own, which is then copied. */
async function appendInParallel(
  repository: Repository,
  blobs: readonly string[],
  spool: Spool,
): Promise<Map<string, Extent>> {
  const count = Math.min(availableParallelism(), mostGits, Math.floor(blobs.length / leastBlobsPerGit));
  if (count < 2) return appendBlobs(repository, blobs, spool);
  const length = Math.ceil(blobs.length / count);
  const shares = Array.from({ length: count }, (_, index) =>
    blobs.slice(index * length, (index + 1) * length),
  );
  const extents = new Map<string, Extent>();
  await mapConcurrently(shares, count, (share) =>
    withSpool(repository.context, async (own) => {
      const inOwn = await appendBlobs(repository, share, own);
      const start = spool.appendAll(own);
      for (const [blob, { offset, size }] of inOwn) extents.set(blob, { offset: start + offset, size });
    }),
  );
  return extents;
}

/**
 * Git writes straight to the spool's file: for each blob its size, a newline, its contents and a newline. The sizes
 * are read from there, since `ls-tree --long` would open every blob once more.
 */
async function appendBlobs(
  repository: Repository,
  blobs: readonly string[],
  spool: Spool,
): Promise<Map<string, Extent>> {
  const { context, env } = repository;
  let position = spool.size;
  const command = repository.command(["cat-file", "--buffer", "--batch=%(objectsize)"]);
  const git = startProgram("git", command, context, { env, stdio: ["pipe", spool.fd, "pipe"] });
  git.stdin!.end(blobs.map((blob) => `${blob}\n`).join(""));
  const { stderr } = await finishProgram(git, context);
  const incomplete = (): Error =>
    gitFailure(`cannot read '${repository.folder}'`, stderr || "some of its objects are missing");

  const end = spool.size;
  const extents = new Map<string, Extent>();
  for (const blob of blobs) {
    const [start] = spool.contents({ offset: position, size: Math.min(longestSizeLine, end - position) });
    const line = /^\d+\n/.exec(start?.toString("latin1") ?? "")?.[0];
    if (!line) throw incomplete();
    const extent = { offset: position + line.length, size: Number(line) };
    position = extent.offset + extent.size + 1;
    if (position > end) throw incomplete();
    extents.set(blob, extent);
  }
  return extents;
}
