// Compiled files as bytes, which mean the same to another interpreter and in another folder.
//
// The bytes are a header, the code, and for each constant its index among the distinct ones, all as words of
// 32 bits. The distinct constants follow as JSON, which Node reads quickly without having to warm up.
import type { ParseRuntime } from "../runtime.ts";
import { locatePath } from "../syntax/strings.ts";
import type { WithChain } from "../syntax/tree.ts";
import type { Words } from "../syntax/words.ts";
import { Float, Path, toInteger } from "../values/values.ts";
import type { Compiled } from "./assembler.ts";

/** A bare number is an index among the fixed values. Other indices are those of earlier entries. */
type Entry =
  | string
  | number
  | [kind: "integer" | "float" | "path", written: string]
  | [kind: "list", items: number[]]
  | [kind: "with", distance: number, outer: number];

const enum Header {
  Entry,
  CodeLength,
  ConstantCount,
  Size,
}

const wordSize = Int32Array.BYTES_PER_ELEMENT;
/** A longer string is seldom a name, and is not interned. */
const longestName = 48;

export class Packer {
  private readonly fixedIndices: ReadonlyMap<unknown, number>;

  /** `fixed` lists the constants that no file defines, such as the builtins. */
  constructor(
    private readonly host: ParseRuntime["host"],
    private readonly words: Words,
    private readonly fixed: readonly unknown[],
  ) {
    this.fixedIndices = new Map(fixed.map((value, index) => [value, index]));
  }

  /** It must not have run yet. `paths` says how each of its paths was written. */
  pack({ entry, code, constants }: Compiled, paths: ReadonlyMap<Path, string>): Buffer {
    const entries: Entry[] = [];
    const indices = new Map<unknown, number>();
    const indexOf = (value: unknown): number => {
      let index = indices.get(value);
      if (index === undefined) indices.set(value, (index = entries.push(entryOf(value)) - 1));
      return index;
    };
    const entryOf = (value: unknown): Entry => {
      if (typeof value === "string") return value;
      if (typeof value === "number" || typeof value === "bigint") return ["integer", String(value)];
      if (value instanceof Float) return ["float", String(value.value)];
      if (value instanceof Path) return ["path", paths.get(value)!];
      if (Array.isArray(value)) return ["list", value.map(indexOf)];
      const chain = value as WithChain;
      return this.fixedIndices.get(value) ?? ["with", chain.distance, indexOf(chain.outer)];
    };

    const numbers = new Int32Array(Header.Size + code.length + constants.length);
    numbers.set([entry, code.length, constants.length]);
    numbers.set(code, Header.Size);
    for (let i = 0; i < constants.length; i++) numbers[Header.Size + code.length + i] = indexOf(constants[i]);
    return Buffer.concat([new Uint8Array(numbers.buffer), Buffer.from(JSON.stringify(entries), "latin1")]);
  }

  /** The code stays in `bytes`, which must be aligned for words. Relative paths start from `directory`. */
  unpack(bytes: Buffer, directory: string): Compiled {
    const numbers = new Int32Array(bytes.buffer, bytes.byteOffset, Math.floor(bytes.length / wordSize));
    const codeEnd = Header.Size + numbers[Header.CodeLength]!;
    const constants = new Array<unknown>(numbers[Header.ConstantCount]!);
    const values = JSON.parse(bytes.toString("latin1", (codeEnd + constants.length) * wordSize)) as unknown[];
    for (let i = 0; i < values.length; i++) values[i] = this.valueOf(values[i] as Entry, values, directory);
    for (let i = 0; i < constants.length; i++) constants[i] = values[numbers[codeEnd + i]!];
    return { entry: numbers[Header.Entry]!, code: numbers.subarray(Header.Size, codeEnd), constants };
  }

  private valueOf(entry: Entry, earlier: readonly unknown[], directory: string): unknown {
    if (typeof entry === "string") return entry.length > longestName ? entry : this.words.spelt(entry);
    if (typeof entry === "number") return this.fixed[entry];
    switch (entry[0]) {
      case "integer":
        return toInteger(BigInt(entry[1]));
      case "float":
        return new Float(Number(entry[1]));
      case "path":
        return new Path(locatePath(this.host, directory, entry[1]));
      case "list":
        return entry[1].map((index) => earlier[index]);
      case "with":
        return { distance: entry[1], outer: earlier[entry[2]] };
    }
  }
}
