// Git LFS: a commit holds small pointers to large files, which lie on a server of their own.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { Hasher } from "../../formats/hash.ts";
import { FirnError } from "../../system/errors.ts";
import { limitBytes, streamFile, tapBytes } from "../../system/streams.ts";
import { type ByteStream, type ByteString, bytesToText } from "../../system/text/bytes.ts";
import type { Extent, Spool } from "../spool.ts";
import type { Attributes } from "./gitattributes.ts";
import type { Pointer } from "./lfs-pointer.ts";
import { LfsServer } from "./lfs-server.ts";
import type { Repository } from "./repository.ts";

const longestPointer = 1023;

/** Replaces the pointers of a commit, which lies in the spool below `prefix`, by their files. */
export async function fillInLargeFiles(
  repository: Repository,
  { url, rev }: { readonly url: string; readonly rev: string },
  attributes: Attributes,
  spool: Spool,
  prefix: string,
): Promise<void> {
  const files = [...attributes].flatMap(([name, { filter }]) => {
    const path = (prefix + name) as ByteString;
    const entry = filter === "lfs" ? spool.find(path) : undefined;
    if (entry?.type !== "regular" || entry.size === 0) return [];
    const pointer = readPointer(spool, entry, bytesToText(path));
    if (pointer) return [{ path, entry, pointer }];
    repository.context.events.warn(
      `'${bytesToText(path)}' should be a Git LFS pointer, and is taken as it is`,
    );
    return [];
  });

  const extents = new Map<string, Extent>();
  const storage = repository.query(["config", "--type=path", "lfs.storage"]) || "lfs";
  const objects = resolve(repository.commonFolder(), storage, "objects");
  const wanted: Pointer[] = [];
  for (const pointer of new Map(files.map(({ pointer }) => [pointer.oid, pointer])).values()) {
    const { oid } = pointer;
    const copy = join(objects, oid.slice(0, 2), oid.slice(2, 4), oid);
    if (existsSync(copy)) extents.set(oid, await appendChecked(spool, pointer, streamFile(copy)));
    else wanted.push(pointer);
  }
  for await (const { pointer, body } of new LfsServer(repository, url, rev).download(wanted))
    extents.set(pointer.oid, await appendChecked(spool, pointer, body));
  for (const { path, entry, pointer } of files) spool.put(path, { ...entry, ...extents.get(pointer.oid) });
}

function readPointer(spool: Spool, extent: Extent, file: string): Pointer | undefined {
  if (extent.size > longestPointer) return undefined;
  const text = Buffer.concat([...spool.contents(extent)]).toString();
  // For Nix, a pointer with CRLF line ends is none, and the hash must be the same.
  const oid = /\noid sha256:([0-9a-f]{64})(\n|$)/.exec(text)?.[1];
  const size = /\nsize (\d+)(\n|$)/.exec(text)?.[1];
  if (!text.startsWith("version https://git-lfs.github.com/spec/v1") || !oid || !size) return undefined;
  return { file, oid, size: Number(size) };
}

async function appendChecked(spool: Spool, { file, oid, size }: Pointer, body: ByteStream): Promise<Extent> {
  const mismatch = (): FirnError =>
    new FirnError("hash-mismatch", `the Git LFS file '${file}' is not the one that its pointer names`);
  const hasher = new Hasher("sha256");
  const extent = await spool.append(
    tapBytes(limitBytes(body, size, mismatch), (chunk) => hasher.update(chunk)),
  );
  if (hasher.digest().hex !== oid) throw mismatch();
  return extent;
}
