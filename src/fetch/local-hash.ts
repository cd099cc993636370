// Hashes a local tree, and remembers the hash for as long as no file's status changes.
import { createHash } from "node:crypto";
import { lstatSync } from "node:fs";
import { hashStream, printHash } from "../formats/hash.ts";
import { writeNar } from "../formats/nar/write.ts";
import { type ByteString, bytesToFsPath, textToBytes } from "../system/bytes.ts";
import type { Context } from "../system/context.ts";
import { type LocalTree, sourceFiles } from "./local-tree.ts";
import { Fact } from "./memory.ts";

/** A file changed this recently could change again without its times showing it. */
const clockResolutionMs = 2000;

interface Survey {
  /** Differs after any change to the tree. */
  readonly signature: string;
  /** The newest modification time, in seconds. */
  readonly lastModified: number;
  readonly isSettled: boolean;
}

/** Looks at the status of every file, and at no file's contents. */
export function surveyTree(tree: LocalTree): Survey {
  const files = sourceFiles(tree);
  const signature = createHash("sha256");
  const settledBefore = Date.now() - clockResolutionMs;
  let modifiedMs = 0;
  let isSettled = true;

  function visit(path: ByteString): void {
    const stats = lstatSync(bytesToFsPath(path));
    modifiedMs = Math.max(modifiedMs, stats.mtimeMs);
    signature.update(`${path}\0`);
    if (stats.isDirectory()) {
      for (const name of [...files.list(path).keys()].sort()) visit(`${path}/${name}` as ByteString);
    } else {
      signature.update([stats.mode, stats.size, stats.ino, stats.mtimeMs, stats.ctimeMs, ""].join(" "));
      isSettled &&= stats.ctimeMs < settledBefore;
    }
  }

  visit(textToBytes(tree.root));
  return { signature: signature.digest("hex"), lastModified: Math.floor(modifiedMs / 1000), isSettled };
}

/** The tree's `narHash`. */
export async function hashTree(tree: LocalTree, context: Context): Promise<string> {
  const { signature, isSettled } = surveyTree(tree);
  const known = new Fact<{ signature: string; narHash: string }>(context, ["tree", tree.root, !tree.tracked]);
  if (known.value?.signature === signature) return known.value.narHash;

  const { hash } = await context.events.during({ kind: "task", text: `hashing '${tree.root}'` }, () =>
    hashStream("sha256", interruptible(writeNar(sourceFiles(tree), textToBytes(tree.root)), context.signal)),
  );
  const narHash = printHash(hash);
  if (isSettled) known.remember({ signature, narHash });
  return narHash;
}

/** Gives the event loop a turn now and then, so that Ctrl-C is noticed within a large tree. */
async function* interruptible(chunks: Iterable<Uint8Array>, signal: AbortSignal): AsyncIterable<Uint8Array> {
  let count = 0;
  for (const chunk of chunks) {
    yield chunk;
    if (++count % 256 > 0) continue;
    await new Promise(setImmediate);
    signal.throwIfAborted();
  }
}
