// Writes NAR archives as streams of chunks.
import { type ByteString, bytesToText } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import type { FileTree } from "../../system/files/file-tree.ts";

export const narMagic = "nix-archive-1";

/** Decides, from its full path, whether an entry below the root goes into the archive. */
export type PathFilter = (path: ByteString) => boolean;

/** The archive of the file, symlink or directory at `root`. */
export function* writeNar(tree: FileTree, root: ByteString, filter?: PathFilter): Generator<Uint8Array> {
  const framing = new Framing().add(narMagic);

  function* node(path: ByteString): Generator<Uint8Array> {
    const status = tree.stat(path);
    if (!status) {
      throw new FirnError("file-not-found", `the path '${bytesToText(path)}' does not exist`);
    }
    framing.add("(", "type", status.type);
    switch (status.type) {
      case "regular":
        yield framing.beginContents(status.size, status.executable).take();
        yield* exactly(status.size, tree.read(path), path);
        framing.pad(status.size);
        break;
      case "symlink":
        framing.add("target", tree.readLink(path));
        break;
      case "directory":
        for (const name of [...tree.list(path).keys()].sort()) {
          const child = `${path === "/" ? "" : path}/${name}` as ByteString;
          if (filter && !filter(child)) continue;
          framing.add("entry", "(", "name", name, "node");
          yield* node(child);
          framing.add(")");
        }
        break;
      case "unknown":
        throw new FirnError("unsupported", `'${bytesToText(path)}' is not a file, a folder or a symlink`);
    }
    framing.add(")");
  }

  yield* node(root);
  yield framing.take();
}

/** What comes before and after the contents in the archive of a single file. */
export function narFrameOfFile(size: number, executable = false): { head: Buffer; tail: Buffer } {
  const framing = new Framing();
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

/** Gathers the tokens between two files' contents into one chunk. */
class Framing {
  private pending = "";

  add(...tokens: string[]): this {
    for (const token of tokens) {
      this.addLength(token.length);
      this.pending += token;
      this.pad(token.length);
    }
    return this;
  }

  beginContents(size: number, executable: boolean): this {
    if (executable) this.add("executable", "");
    this.add("contents").addLength(size);
    return this;
  }

  pad(length: number): this {
    this.pending += "\0".repeat((8 - (length % 8)) % 8);
    return this;
  }

  take(): Buffer {
    const chunk = Buffer.from(this.pending, "latin1");
    this.pending = "";
    return chunk;
  }

  private addLength(length: number): void {
    for (let place = 0, rest = length; place < 8; place++, rest = Math.floor(rest / 256)) {
      this.pending += String.fromCharCode(rest % 256);
    }
  }
}
