// Gathers the words and constants of one program at a time.
import { noPosition, type Position } from "../sources.ts";
import { absent, type Address, Head, type Op, operationBits } from "./instructions.ts";

/** A constant beyond this does not fit beside an operation. Its node goes unnamed in traces. */
const mostLabels = 2 ** (31 - operationBits);

/** A source's code before it has run. Its positions count from the start of the source. */
export interface Compiled {
  readonly entry: Address;
  readonly code: Int32Array;
  readonly constants: unknown[];
}

export class Assembler {
  private words = new Int32Array(4096);
  private size = 1;
  private constants: unknown[] = [undefined];
  private indices = new Map<unknown, number>();
  private start: Position = noPosition;

  /** Starts afresh, on the source whose first byte is at `start`. */
  begin(start: Position): void {
    this.words.fill(0, 0, this.size);
    this.size = 1;
    this.constants = [undefined];
    this.indices = new Map();
    this.start = start;
  }

  /** Room for some words, which are zero. */
  reserve(count: number): Address {
    const at = this.size;
    this.size += count;
    if (this.size > this.words.length) {
      const larger = new Int32Array(2 * this.size);
      larger.set(this.words);
      this.words = larger;
    }
    return at;
  }

  node(operation: Op, position: Position, size: number): Address {
    const at = this.reserve(size);
    this.words[at] = operation;
    this.setPosition(at + Head.Position, position);
    return at;
  }

  set(at: Address, word: number): void {
    this.words[at] = word;
  }

  setPosition(at: Address, position: Position): void {
    this.words[at] = position - this.start;
  }

  constant(value: unknown): number {
    let index = this.indices.get(value);
    if (index === undefined) this.indices.set(value, (index = this.constants.push(value) - 1));
    return index;
  }

  /** A constant that is null until the machine keeps something in it. */
  emptyConstant(): number {
    return this.constants.push(null) - 1;
  }

  optionalConstant(value: unknown): number {
    return value === undefined ? absent : this.constant(value);
  }

  /** Records that a node defines the name in a constant. */
  label(at: Address, name: number): Address {
    if (name < mostLabels) this.words[at]! |= name << operationBits;
    return at;
  }

  /** Hands over what has been gathered. */
  take(entry: Address): Compiled {
    return { entry, code: this.words.slice(0, this.size), constants: this.constants.slice() };
  }
}
