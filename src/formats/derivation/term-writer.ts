// The bytes of an ATerm. They go straight into one buffer: as strings, the derivations of a package set
// made a third of all that its evaluation allocated.
const quoteMark = 0x22;
const backslash = 0x5c;

export const enum Mark {
  OpenTuple = 0x28,
  CloseTuple = 0x29,
  Comma = 0x2c,
  OpenList = 0x5b,
  CloseList = 0x5d,
}

/** Up to this length a loop is quicker than a call of Node's own copy. */
const shortText = 24;

/** V8 has so many kinds of string that looking the method up on each of them took a third of the time. */
const { charCodeAt } = String.prototype;

/** For each byte, what follows the backslash of its escape, or 0. */
const escapes = new Uint8Array(256);
for (const [raw, escaped] of ['""', "\\\\", "\nn", "\rr", "\tt"]) {
  escapes[raw!.charCodeAt(0)] = escaped!.charCodeAt(0);
}

/** Where something that was written starts and ends. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** The strings that it takes hold one byte per code unit. */
export class TermWriter {
  private bytes = Buffer.allocUnsafe(2048);
  length = 0;

  raw(text: string): this {
    this.room(text.length);
    this.copy(text, this.length);
    this.length += text.length;
    return this;
  }

  /** One mark of punctuation, such as a comma. */
  mark(mark: Mark): this {
    this.room(1)[this.length++] = mark;
    return this;
  }

  quoted(text: string): this {
    const count = text.length;
    const bytes = this.room(2 * count + 2);
    let at = this.length;
    // The text goes beyond the place of its quoted form, which then overwrites it.
    const end = at + 2 * count + 2;
    this.copy(text, end - count);
    bytes[at++] = quoteMark;
    for (let from = end - count; from < end; from++) {
      const byte = bytes[from]!;
      const escape = escapes[byte]!;
      if (escape === 0) {
        bytes[at++] = byte;
      } else {
        bytes[at++] = backslash;
        bytes[at++] = escape;
      }
    }
    bytes[at++] = quoteMark;
    this.length = at;
    return this;
  }

  /** Writes again what was written before. */
  repeat({ start, end }: Span): this {
    this.room(end - start).copyWithin(this.length, start, end);
    this.length += end - start;
    return this;
  }

  spanFrom(start: number): Span {
    return { start, end: this.length };
  }

  /** A view, which lasts until the writer is cleared. */
  bytesFrom(start: number): Buffer {
    return this.bytes.subarray(start, this.length);
  }

  clear(): this {
    this.length = 0;
    return this;
  }

  private copy(text: string, at: number): void {
    const { bytes } = this;
    const count = text.length;
    if (count > shortText) bytes.write(text, at, count, "latin1");
    else for (let i = 0; i < count; i++) bytes[at + i] = charCodeAt.call(text, i);
  }

  private room(count: number): Buffer {
    if (this.length + count > this.bytes.length) {
      const larger = Buffer.allocUnsafe(2 * this.length + count);
      this.bytes.copy(larger, 0, 0, this.length);
      this.bytes = larger;
    }
    return this.bytes;
  }
}
