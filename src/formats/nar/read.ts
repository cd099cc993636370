// Reads NAR archives as they arrive. Only the one canonical encoding of a tree is accepted.
import { asBuffer, type ByteStream, type ByteString } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import type { WireReader } from "../wire.ts";
import { malformed, needsMore, show, Tokens } from "./tokens.ts";
import { narMagic } from "./write.ts";

/** The same limits as Nix's. */
const narLimits = { name: 255, target: 4095, depth: 64 } as const;

export interface NarFile {
  readonly size: number;
  readonly executable: boolean;
  /** Where the contents start in the archive. */
  readonly offset: number;
}

/** Is told of each node, in order. The root's path is "", and the others are like "/bin/x". */
export interface NarVisitor {
  directory?(path: ByteString): void;
  endDirectory?(path: ByteString): void;
  symlink?(path: ByteString, target: ByteString): void;
  file?(path: ByteString, file: NarFile): void;
  contents?(chunk: Buffer): void;
  endFile?(): void;
}

/** Reads a stream that holds one archive and nothing more. */
export async function readNar(stream: ByteStream, visitor: NarVisitor): Promise<void> {
  const parser = new NarParser(visitor);
  for await (const chunk of stream) parser.write(chunk);
  parser.end();
}

/** The chunks of the next archive on a connection, which does not say how long that is. */
export async function* takeNar(reader: WireReader): AsyncGenerator<Buffer> {
  const parser = new NarParser({});
  while (!parser.done) {
    const chunk = await reader.peek();
    const used = parser.consume(chunk);
    reader.skip(used);
    yield chunk.subarray(0, used);
  }
}

const nothing: Buffer = Buffer.alloc(0);

/**
 * Parses chunks synchronously, in steps. A step reads all its tokens before it changes anything or tells the
 * visitor, so one that runs out of bytes is simply taken again with the next chunk.
 */
export class NarParser {
  done = false;
  private step: (tokens: Tokens) => void = this.start;
  /** The first bytes of a step that ran out. */
  private unread = nothing;
  /** How many bytes came before those. */
  private passed = 0;
  /** The directories that are open, each with the name of its latest entry. */
  private readonly directories: { readonly path: ByteString; latest: string }[] = [];
  private fileSize = 0;
  private fileLeft = 0;

  constructor(private readonly visitor: NarVisitor) {}

  /** Returns how many bytes of the chunk belong to the archive. */
  consume(chunk: Uint8Array): number {
    const { unread } = this;
    const bytes = unread.length > 0 ? Buffer.concat([unread, chunk]) : asBuffer(chunk);
    const tokens = new Tokens(bytes);
    let used = 0;
    try {
      for (; !this.done && used < bytes.length; used = tokens.position) this.step(tokens);
    } catch (error) {
      if (error !== needsMore) throw error;
    }
    this.passed += used;
    // A copy, since the chunk may be only lent.
    this.unread = this.done || used === bytes.length ? nothing : Buffer.from(bytes.subarray(used));
    return this.done ? used - unread.length : chunk.length;
  }

  write(chunk: Uint8Array): void {
    if (this.consume(chunk) < chunk.length) throw malformed("data follows its end");
  }

  end(): void {
    if (!this.done) throw malformed(`it ends too early, after ${this.passed + this.unread.length} bytes`);
  }

  private start(tokens: Tokens): void {
    if (tokens.number() !== narMagic.length || tokens.padded(narMagic.length) !== narMagic) {
      throw new FirnError("invalid-nar", "the input is not a NAR archive");
    }
    this.node(tokens, "" as ByteString);
  }

  private node(tokens: Tokens, path: ByteString): void {
    if (this.directories.length >= narLimits.depth) {
      throw malformed(`it nests deeper than ${narLimits.depth} levels`);
    }
    tokens.expect("(", "type");
    const type = tokens.keyword("regular", "symlink", "directory");
    if (type === "regular") return this.file(tokens, path);
    if (type === "symlink") return this.symlink(tokens, path);
    this.directories.push({ path, latest: "" });
    this.step = this.entry;
    this.visitor.directory?.(path);
  }

  private file(tokens: Tokens, path: ByteString): void {
    const executable = tokens.keyword("executable", "contents") === "executable";
    if (executable) tokens.expect("", "contents");
    const size = tokens.number();
    if (!Number.isSafeInteger(size)) throw malformed("a file has an impossible size");
    this.fileSize = this.fileLeft = size;
    this.step = size > 0 ? this.contents : this.endFile;
    this.visitor.file?.(path, { size, executable, offset: this.passed + tokens.position });
  }

  private contents(tokens: Tokens): void {
    const part = tokens.some(this.fileLeft);
    this.fileLeft -= part.length;
    if (this.fileLeft === 0) this.step = this.endFile;
    this.visitor.contents?.(part);
  }

  private endFile(tokens: Tokens): void {
    tokens.padding(this.fileSize);
    tokens.expect(")");
    this.leaveNode();
    this.visitor.endFile?.();
  }

  private symlink(tokens: Tokens, path: ByteString): void {
    tokens.expect("target");
    const target = tokens.string(narLimits.target, "a symlink's target");
    if (target === "" || target.includes("\0")) throw malformed("a symlink's target is empty or holds NUL");
    tokens.expect(")");
    this.leaveNode();
    this.visitor.symlink?.(path, target);
  }

  /** The start of a directory's next entry, or the directory's end. */
  private entry(tokens: Tokens): void {
    const directory = this.directories.at(-1)!;
    if (tokens.keyword("entry", ")") === ")") {
      this.directories.pop();
      this.leaveNode();
      return this.visitor.endDirectory?.(directory.path);
    }
    tokens.expect("(", "name");
    const name = tokens.string(narLimits.name, "a file name");
    if (/^\.{0,2}$|[/\0]/.test(name)) throw malformed(`${show(name)} is not a valid file name`);
    if (name === directory.latest) throw malformed(`the entry ${show(name)} appears twice`);
    if (name < directory.latest) throw malformed(`its entries are not sorted at ${show(name)}`);
    tokens.expect("node");
    this.node(tokens, `${directory.path}/${name}` as ByteString);
    directory.latest = name;
  }

  private endEntry(tokens: Tokens): void {
    tokens.expect(")");
    this.step = this.entry;
  }

  private leaveNode(): void {
    this.done = this.directories.length === 0;
    this.step = this.endEntry;
  }
}
