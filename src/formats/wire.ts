// Nix's binary encoding: 64-bit little-endian numbers, and strings padded with zeros to eight bytes.
import { asBuffer, type ByteStream } from "../system/text/bytes.ts";
import type { ErrorCode } from "../system/error-codes.ts";
import { FirnError } from "../system/errors.ts";

const defaultMaxLength = 64 * 1024 * 1024;
/** More paths than any store has. */
const maxCount = 2 ** 24;
const zeros = Buffer.alloc(8);
const empty: Buffer = Buffer.alloc(0);

export function paddingOf(length: number): number {
  return (8 - (length % 8)) % 8;
}

/** Inexact above 2^53, which no size or count reaches. */
export function decodeNumber(buffer: Buffer, offset = 0): number {
  return buffer.readUInt32LE(offset) + buffer.readUInt32LE(offset + 4) * 2 ** 32;
}

/** Builds a message. */
export class WireWriter {
  private parts: Uint8Array[] = [];

  number(value: number): this {
    const encoded = Buffer.allocUnsafe(8);
    encoded.writeBigUInt64LE(BigInt(value));
    this.parts.push(encoded);
    return this;
  }

  boolean(value: boolean): this {
    return this.number(Number(value));
  }

  bytes(value: Uint8Array): this {
    this.number(value.length).parts.push(value, zeros.subarray(0, paddingOf(value.length)));
    return this;
  }

  /** With no length before it, and no padding. */
  raw(value: Uint8Array): this {
    this.parts.push(value);
    return this;
  }

  /** Text, as UTF-8. */
  string(value: string): this {
    return this.bytes(Buffer.from(value));
  }

  strings(values: Iterable<string>): this {
    const all = [...values];
    this.number(all.length);
    for (const value of all) this.string(value);
    return this;
  }

  /** All that was written since the last call. */
  take(): Buffer {
    const message = Buffer.concat(this.parts);
    this.parts = [];
    return message;
  }
}

/** Reads values from a stream, never further ahead than one chunk. */
export class WireReader {
  private readonly source: AsyncIterator<Uint8Array> | Iterator<Uint8Array>;
  private buffered = empty;

  /** `subject` names the input in errors, which carry `code`. */
  constructor(
    stream: ByteStream,
    private readonly subject = "the input",
    private readonly code: ErrorCode = "protocol-error",
  ) {
    this.source = Symbol.asyncIterator in stream ? stream[Symbol.asyncIterator]() : stream[Symbol.iterator]();
  }

  async number(): Promise<number> {
    return decodeNumber(await this.exactly(8));
  }

  async boolean(): Promise<boolean> {
    return (await this.number()) !== 0;
  }

  async bytes(maxLength = defaultMaxLength): Promise<Buffer> {
    const length = await this.number();
    if (length > maxLength)
      throw this.malformed(`has a string of ${length} bytes; the limit is ${maxLength}`);
    const padded = await this.exactly(length + paddingOf(length));
    if (padded.subarray(length).some(Boolean)) throw this.malformed("has padding that is not zero");
    return padded.subarray(0, length);
  }

  async string(maxLength?: number): Promise<string> {
    return (await this.bytes(maxLength)).toString();
  }

  strings(): Promise<string[]> {
    return this.list(() => this.string());
  }

  /** A count, then that many items. */
  async list<T>(item: () => Promise<T>): Promise<T[]> {
    const count = await this.number();
    if (count > maxCount) throw this.malformed(`has a list of ${count} items; the limit is ${maxCount}`);
    const items: T[] = [];
    while (items.length < count) items.push(await item());
    return items;
  }

  /** A number that stands for one of some names. `what` says what they are. */
  async choice<Name extends string>(numbers: Readonly<Record<Name, number>>, what: string): Promise<Name> {
    const number = await this.number();
    const name = (Object.keys(numbers) as Name[]).find((each) => numbers[each] === number);
    if (name) return name;
    throw this.malformed(`has the unknown ${what} ${number}`);
  }

  /** All that is left, as it arrives. */
  async *rest(): AsyncGenerator<Buffer> {
    while (!(await this.atEnd())) yield* this.chunks(this.buffered.length);
  }

  /** The next `length` bytes, with no padding, as they arrive. */
  async *chunks(length: number): AsyncGenerator<Buffer> {
    for (let left = length; left > 0;) {
      const chunk = (await this.peek()).subarray(0, left);
      this.skip(chunk.length);
      left -= chunk.length;
      yield chunk;
    }
  }

  /** Some bytes, at least one, which stay unread until they are skipped. */
  async peek(): Promise<Buffer> {
    if (await this.atEnd()) throw this.malformed("ends too early");
    return this.buffered;
  }

  skip(length: number): void {
    this.buffered = this.buffered.subarray(length);
  }

  async atEnd(): Promise<boolean> {
    while (this.buffered.length === 0) {
      const next = await this.source.next();
      if (next.done) return true;
      this.buffered = asBuffer(next.value);
    }
    return false;
  }

  malformed(fault: string): FirnError {
    return new FirnError(this.code, `${this.subject} ${fault}`);
  }

  async exactly(length: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    for await (const chunk of this.chunks(length)) parts.push(chunk);
    return parts.length === 1 ? parts[0]! : Buffer.concat(parts);
  }
}
