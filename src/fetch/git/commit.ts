// Reads a commit's files out of a repository exactly as they were committed, with no filter applied.
import { finishProgram, startProgram } from "../../system/process/processes.ts";
import { bufferToBytes, type ByteString } from "../../system/text/bytes.ts";
import { emptyFolder, type Spool } from "../spool.ts";
import { gitFailure, type Repository } from "./repository.ts";

/** An entry of a commit's tree. */
export interface TreeEntry {
  readonly mode: string;
  readonly type: "blob" | "tree" | "commit";
  readonly object: string;
  readonly size: number;
  readonly path: ByteString;
}

/** Every entry of a commit, a folder before its contents. */
export function listCommit(repository: Repository, rev: string): TreeEntry[] {
  return repository.records(["ls-tree", "-r", "-t", "-z", "--long", "--full-tree", rev]).map((record) => {
    const tab = record.indexOf("\t");
    const [mode, type, object, size] = record.slice(0, tab).split(/ +/);
    return { mode, type, object, size: Number(size), path: record.slice(tab + 1) } as TreeEntry;
  });
}

/** Puts the entries into the spool below `prefix`. A submodule becomes an empty folder. */
export async function spoolEntries(
  repository: Repository,
  entries: readonly TreeEntry[],
  spool: Spool,
  prefix: string,
): Promise<void> {
  let offset = spool.size;
  await appendBlobs(
    repository,
    entries.filter(({ type }) => type === "blob"),
    spool,
  );
  for (const { mode, type, size, path } of entries) {
    const place = (prefix + path) as ByteString;
    if (type !== "blob") {
      spool.put(place, emptyFolder());
      continue;
    }
    const extent = { offset: offset + `${size}\n`.length, size };
    offset = extent.offset + size + 1;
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

/** Git writes straight to the spool's file: for each blob its size, a newline, its contents and a newline. */
async function appendBlobs(repository: Repository, blobs: readonly TreeEntry[], spool: Spool): Promise<void> {
  const { context, env } = repository;
  const end = blobs.reduce((total, { size }) => total + `${size}\n`.length + size + 1, spool.size);
  const command = repository.command(["cat-file", "--buffer", "--batch=%(objectsize)"]);
  const git = startProgram("git", command, context, { env, stdio: ["pipe", spool.fd, "pipe"] });
  git.stdin!.end(blobs.map(({ object }) => `${object}\n`).join(""));
  const { stderr } = await finishProgram(git, context);
  if (spool.size !== end) {
    throw gitFailure(`cannot read '${repository.folder}'`, stderr || "some of its objects are missing");
  }
}
