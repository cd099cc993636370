// Compiled files as bytes, which mean the same to another interpreter and in another folder.
//
// The bytes are a header and the code, as words of 32 bits. The constants follow as JSON, which Node reads quickly
// without having to warm up.
import { Float } from "../values/values.ts";
import type { Compiled } from "./assembler.ts";
import { absent } from "./instructions.ts";

/** What JSON has no form for. */
interface Special {
  readonly integer?: string;
  readonly float?: string;
  /** An index among the fixed values. */
  readonly fixed?: number;
}

const enum Header {
  Entry,
  CodeLength,
  Size,
}

const wordSize = Int32Array.BYTES_PER_ELEMENT;
const blockSize = 2 ** 16;

export class Packer {
  private readonly fixedIndices: ReadonlyMap<unknown, number>;
  private block = new Int32Array(0);
  private used = 0;

  /** `fixed` lists the constants that no file defines, such as the builtins. */
  constructor(private readonly fixed: readonly unknown[]) {
    this.fixedIndices = new Map(fixed.map((value, index) => [value, index]));
  }

  /** It must not have run yet. */
  pack({ entry, code, constants }: Compiled): Buffer {
    const json = JSON.stringify(this.encode(constants));
    const words = new Int32Array(Header.Size + code.length);
    words.set([entry, code.length]);
    words.set(code, Header.Size);
    return Buffer.concat([new Uint8Array(words.buffer), Buffer.from(json, "latin1")]);
  }

  /** Nothing of `bytes` is kept. */
  unpack(bytes: Buffer): Compiled {
    const length = bytes.readInt32LE(Header.CodeLength * wordSize);
    const end = (Header.Size + length) * wordSize;
    const code = this.allocate(length);
    bytes.copy(new Uint8Array(code.buffer), code.byteOffset, Header.Size * wordSize, end);
    const constants = this.decodeAll(JSON.parse(bytes.toString("latin1", end)));
    constants[absent] = undefined;
    return { entry: bytes.readInt32LE(Header.Entry * wordSize), code, constants };
  }

  /** Most files are small, and memory of its own for each would cost more than it does. */
  private allocate(words: number): Int32Array {
    if (words > blockSize / 8) return new Int32Array(words);
    if (this.used + words > this.block.length) [this.block, this.used] = [new Int32Array(blockSize), 0];
    return this.block.subarray(this.used, (this.used += words));
  }

  private encode(value: unknown): unknown {
    if (typeof value === "bigint") return { integer: String(value) } satisfies Special;
    if (typeof value !== "object" || value === null) return value;
    if (value instanceof Float) return { float: String(value.value) } satisfies Special;
    if (Array.isArray(value)) return value.map((item) => this.encode(item));
    const fixed = this.fixedIndices.get(value);
    return fixed === undefined ? value : ({ fixed } satisfies Special);
  }

  private decodeAll(entries: unknown[]): unknown[] {
    for (let i = 0; i < entries.length; i++) {
      const entry = entries[i];
      if (typeof entry === "object" && entry !== null) entries[i] = this.decode(entry);
    }
    return entries;
  }

  private decode(entry: object): unknown {
    if (Array.isArray(entry)) return this.decodeAll(entry);
    const { integer, float, fixed } = entry as Special;
    if (fixed !== undefined) return this.fixed[fixed];
    if (float !== undefined) return new Float(Number(float));
    return integer === undefined ? entry : BigInt(integer);
  }
}
