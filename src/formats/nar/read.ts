// Reads NAR archives as they arrive. Only the one canonical encoding of a tree is accepted.
import { asBuffer, type ByteStream, type ByteString, bytesToText } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { decodeNumber, paddingOf, type WireReader } from "../wire.ts";
import { narMagic } from "./write.ts";

/** The same limits as Nix's. */
export const narLimits = { keyword: 32, name: 255, target: 4095, depth: 64 } as const;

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

/** A part of the grammar. It yields whenever it has used up the chunk at hand. */
type Rule<T = void> = Generator<void, T, void>;

/** Parses chunks synchronously: a promise for each token would cost more than the parsing does. */
export class NarParser {
  done = false;
  private chunk: Buffer = Buffer.alloc(0);
  private position = 0;
  /** How many bytes came before `chunk`. */
  private passed = 0;
  private readonly rule = this.archive();

  constructor(private readonly visitor: NarVisitor) {}

  /** Returns how many bytes of the chunk belong to the archive. */
  consume(chunk: Uint8Array): number {
    if (this.done) return 0;
    this.passed += this.chunk.length;
    this.chunk = asBuffer(chunk);
    this.position = 0;
    this.done = this.rule.next().done === true;
    return this.position;
  }

  write(chunk: Uint8Array): void {
    if (this.consume(chunk) < chunk.length) throw malformed("data follows its end");
  }

  end(): void {
    if (!this.done) throw malformed(`it ends too early, after ${this.passed + this.chunk.length} bytes`);
  }

  private *archive(): Rule {
    const notNar = (): FirnError => new FirnError("invalid-nar", "the input is not a NAR archive");
    if ((yield* this.number()) !== narMagic.length) throw notNar();
    if ((yield* this.padded(narMagic.length)) !== narMagic) throw notNar();
    yield* this.node("" as ByteString, 0);
  }

  private *node(path: ByteString, depth: number): Rule {
    if (depth >= narLimits.depth) throw malformed(`it nests deeper than ${narLimits.depth} levels`);
    yield* this.expect("(", "type");
    const type = yield* this.keyword("regular", "symlink", "directory");
    if (type === "regular") yield* this.file(path);
    else if (type === "symlink") yield* this.symlink(path);
    else yield* this.directory(path, depth);
  }

  private *file(path: ByteString): Rule {
    const executable = (yield* this.keyword("executable", "contents")) === "executable";
    if (executable) yield* this.expect("", "contents");
    const size = yield* this.number();
    if (!Number.isSafeInteger(size)) throw malformed("a file has an impossible size");
    this.visitor.file?.(path, { size, executable, offset: this.passed + this.position });
    for (let left = size; left > 0;) {
      while (this.position === this.chunk.length) yield;
      const part = this.chunk.subarray(this.position, this.position + left);
      this.position += part.length;
      left -= part.length;
      this.visitor.contents?.(part);
    }
    checkPadding(yield* this.take(paddingOf(size)), 0);
    yield* this.expect(")");
    this.visitor.endFile?.();
  }

  private *symlink(path: ByteString): Rule {
    yield* this.expect("target");
    const target = yield* this.string(narLimits.target, "a symlink's target");
    if (target === "" || target.includes("\0")) throw malformed("a symlink's target is empty or holds NUL");
    yield* this.expect(")");
    this.visitor.symlink?.(path, target);
  }

  private *directory(path: ByteString, depth: number): Rule {
    this.visitor.directory?.(path);
    for (let previous = ""; (yield* this.keyword("entry", ")")) === "entry";) {
      yield* this.expect("(", "name");
      const name = yield* this.string(narLimits.name, "a file name");
      if (/^\.{0,2}$|[/\0]/.test(name)) throw malformed(`${show(name)} is not a valid file name`);
      if (name === previous) throw malformed(`the entry ${show(name)} appears twice`);
      if (name < previous) throw malformed(`its entries are not sorted at ${show(name)}`);
      previous = name;
      yield* this.expect("node");
      yield* this.node(`${path}/${name}` as ByteString, depth + 1);
      yield* this.expect(")");
    }
    this.visitor.endDirectory?.(path);
  }

  private *expect(...keywords: string[]): Rule {
    for (const keyword of keywords) if (!this.skipKeyword(keyword)) yield* this.keyword(keyword);
  }

  private *keyword(...choices: string[]): Rule<string> {
    for (const choice of choices) if (this.skipKeyword(choice)) return choice;
    const word = yield* this.string(narLimits.keyword, "a keyword");
    if (choices.includes(word)) return word;
    throw malformed(`expected '${choices.join("' or '")}', but found ${show(word)}`);
  }

  /** Passes over a keyword that lies whole in the chunk, as nearly all do, with no generator or copy made. */
  private skipKeyword(keyword: string): boolean {
    const { chunk, position } = this;
    const size = 8 + keyword.length + paddingOf(keyword.length);
    if (position + size > chunk.length) return false;
    for (let i = 0; i < size; i++) {
      const isLetter = i >= 8 && i < 8 + keyword.length;
      const expected = i === 0 ? keyword.length : isLetter ? keyword.charCodeAt(i - 8) : 0;
      if (chunk[position + i] !== expected) return false;
    }
    this.position += size;
    return true;
  }

  private *string(maxLength: number, what: string): Rule<ByteString> {
    const length = yield* this.number();
    if (length > maxLength) throw malformed(`${what} is longer than ${maxLength} bytes`);
    return yield* this.padded(length);
  }

  private *padded(length: number): Rule<ByteString> {
    const bytes = yield* this.take(length + paddingOf(length));
    checkPadding(bytes, length);
    return bytes.toString("latin1", 0, length) as ByteString;
  }

  private *number(): Rule<number> {
    return decodeNumber(yield* this.take(8));
  }

  private *take(length: number): Rule<Buffer> {
    let bytes = this.chunk.subarray(this.position, this.position + length);
    this.position += bytes.length;
    // The chunk may be only lent.
    if (bytes.length < length) bytes = Buffer.from(bytes);
    while (bytes.length < length) {
      yield;
      this.position = Math.min(length - bytes.length, this.chunk.length);
      bytes = Buffer.concat([bytes, this.chunk.subarray(0, this.position)]);
    }
    return bytes;
  }
}

function checkPadding(bytes: Buffer, start: number): void {
  for (let index = start; index < bytes.length; index++) {
    if (bytes[index] !== 0) throw malformed("its padding is not zero");
  }
}

function show(bytes: ByteString): string {
  return `'${JSON.stringify(bytesToText(bytes)).slice(1, -1)}'`;
}

function malformed(fault: string): FirnError {
  return new FirnError("invalid-nar", `the NAR archive is malformed: ${fault}`);
}
