// Hashes and copies a local tree. Its hash is remembered for as long as no file's status changes.
import { createHash } from "node:crypto";
import { lstatSync } from "node:fs";
import { type Hash, hashStream } from "../formats/hash.ts";
import { writeNar } from "../formats/nar/write.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";
import { type ByteString, bytesToFsPath, textToBytes } from "../system/bytes.ts";
import type { Context } from "../system/context.ts";
import { type LocalTree, sourceFiles } from "./local-tree.ts";
import { Fact } from "./memory.ts";

/** A file changed this recently could change again without its times showing it. */
const clockResolutionMs = 2000;

/** To read less than this takes too short a time to be worth a line of progress. */
const noticeableSize = 32 * 1024 * 1024;

interface Survey {
  /** Differs after any change to the tree. */
  readonly signature: string;
  /** The newest modification time, in seconds. */
  readonly lastModified: number;
  readonly isSettled: boolean;
  readonly size: number;
}

/** Looks at the status of every file, and at no file's contents. */
export function surveyTree(tree: LocalTree): Survey {
  const files = sourceFiles(tree);
  const signature = createHash("sha256");
  const settledBefore = Date.now() - clockResolutionMs;
  let modifiedMs = 0;
  let isSettled = true;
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
      isSettled &&= stats.ctimeMs < settledBefore;
    }
  }

  visit(textToBytes(tree.root));
  return { signature: signature.digest("hex"), lastModified: Math.floor(modifiedMs / 1000), isSettled, size };
}

/** The hash and size of the tree's archive. */
export async function hashTree(tree: LocalTree, context: Context): Promise<{ hash: Hash; size: number }> {
  const { signature, isSettled, size } = surveyTree(tree);
  const known = new Fact<{ signature: string; hash: Hash; size: number }>(context, [
    "local-tree",
    tree.root,
    !tree.tracked,
  ]);
  if (known.value?.signature === signature) return known.value;

  const nar = await announce(`hashing '${tree.root}'`, size, context, () =>
    hashStream("sha256", archive(tree, context)),
  );
  if (isSettled) known.remember({ signature, ...nar });
  return nar;
}

/** Adds the tree to a store, which checks it against the hash as it reads. */
export async function copyTree(tree: LocalTree, store: Store, context: Context): Promise<StorePath> {
  const { hash, size } = await hashTree(tree, context);
  const contentAddress = { method: "nar", hash } as const;
  const path = store.directory.contentPath(tree.name, contentAddress);
  const info = { path, narHash: hash, narSize: size, references: [], signatures: [], contentAddress };
  await announce(`copying '${tree.root}' to the store`, size, context, () =>
    store.add([{ info, nar: () => archive(tree, context) }]),
  );
  return path;
}

function announce<T>(text: string, size: number, { events }: Context, work: () => Promise<T>): Promise<T> {
  if (size >= noticeableSize) return events.during({ kind: "task", text }, work);
  events.info(text);
  return work();
}

/** Gives the event loop a turn now and then, so that Ctrl-C is noticed within a large tree. */
async function* archive(tree: LocalTree, { signal }: Context): AsyncIterable<Uint8Array> {
  let count = 0;
  for (const chunk of writeNar(sourceFiles(tree), textToBytes(tree.root))) {
    yield chunk;
    if (++count % 256 > 0) continue;
    await new Promise(setImmediate);
    signal.throwIfAborted();
  }
}
