// Writes NAR archives as streams of chunks.
import { type ByteString, bytesToText, type Lending } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import type { FileTree } from "../../system/files/file-tree.ts";
import { paddingOf } from "../wire.ts";

export const narMagic = "nix-archive-1";

/** Decides, from its full path, whether an entry below the root goes into the archive. */
export type PathFilter = (path: ByteString) => boolean;

export interface NarOptions extends Lending {
  readonly filter?: PathFilter;
}

/** Files below this size are gathered into chunks of about this size, as each chunk costs every stage of a stream. */
const smallestChunk = 64 * 1024;

/** The archive of the file, symlink or directory at `root`. */
export function* writeNar(
  tree: FileTree,
  root: ByteString,
  { filter, lend }: NarOptions = {},
): Generator<Uint8Array> {
  const pending = new PendingBytes().add(narMagic);

  function* node(path: ByteString): Generator<Uint8Array> {
    const status = tree.stat(path);
    if (!status) {
      throw new FirnError("file-not-found", `the path '${bytesToText(path)}' does not exist`);
    }
    pending.add("(", "type", status.type);
    switch (status.type) {
      case "regular":
        pending.beginContents(status.size, status.executable);
        if (status.size < smallestChunk) {
          for (const chunk of exactly(status.size, tree.read(path, { lend: true }), path))
            pending.copy(chunk);
        } else {
          yield pending.take(lend);
          yield* exactly(status.size, tree.read(path, { lend }), path);
        }
        pending.pad(status.size);
        break;
      case "symlink":
        pending.add("target", tree.readLink(path));
        break;
      case "directory":
        for (const name of [...tree.list(path).keys()].sort()) {
          const child = `${path === "/" ? "" : path}/${name}` as ByteString;
          if (filter && !filter(child)) continue;
          pending.add("entry", "(", "name", name, "node");
          yield* node(child);
          pending.add(")");
        }
        break;
      case "unknown":
        throw new FirnError("unsupported", `'${bytesToText(path)}' is not a file, a folder or a symlink`);
    }
    if (pending.add(")").size >= smallestChunk) yield pending.take(lend);
  }

  yield* node(root);
  yield pending.take(lend);
}

/** What comes before and after the contents in the archive of a single file. */
export function narFrameOfFile(size: number, executable = false): { head: Buffer; tail: Buffer } {
  const framing = new PendingBytes();
  const head = framing.add(narMagic, "(", "type", "regular").beginContents(size, executable).take();
  return { head, tail: framing.pad(size).add(")").take() };
}

/** The archive of a single small file. */
export function narOfFile(contents: Uint8Array, executable = false): Buffer {
  const { head, tail } = narFrameOfFile(contents.length, executable);
  return Buffer.concat([head, contents, tail]);
}

function* exactly(size: number, chunks: Iterable<Uint8Array>, path: ByteString): Generator<Uint8Array> {
  let seen = 0;
  for (const chunk of chunks) {
    seen += chunk.length;
    if (seen > size) break;
    yield chunk;
  }
  if (seen !== size) throw new FirnError("io", `'${bytesToText(path)}' changed while it was being read`);
}

/** Gathers tokens and small files into one chunk. */
class PendingBytes {
  size = 0;
  private buffer = Buffer.allocUnsafe(256);

  add(...tokens: string[]): this {
    for (const token of tokens) {
      this.addLength(token.length);
      const start = this.extend(token.length);
      for (let index = 0; index < token.length; index++) this.buffer[start + index] = token.charCodeAt(index);
      this.pad(token.length);
    }
    return this;
  }

  beginContents(size: number, executable: boolean): this {
    if (executable) this.add("executable", "");
    this.add("contents").addLength(size);
    return this;
  }

  copy(chunk: Uint8Array): void {
    const start = this.extend(chunk.length);
    this.buffer.set(chunk, start);
  }

  pad(length: number): this {
    for (let index = this.extend(paddingOf(length)); index < this.size; index++) this.buffer[index] = 0;
    return this;
  }

  /** The result is good until more is added, if it is only lent. */
  take(lend = false): Buffer {
    const chunk = this.buffer.subarray(0, this.size);
    this.size = 0;
    return lend ? chunk : Buffer.from(chunk);
  }

  private addLength(length: number): void {
    const start = this.extend(8);
    this.buffer.writeUInt32LE(length % 2 ** 32, start);
    this.buffer.writeUInt32LE(Math.floor(length / 2 ** 32), start + 4);
  }

  /** Gives the place of the new bytes. It may replace the buffer. */
  private extend(length: number): number {
    const start = this.size;
    this.size += length;
    if (this.size > this.buffer.length)
      this.buffer = Buffer.concat([this.buffer], this.size + this.buffer.length);
    return start;
  }
}
