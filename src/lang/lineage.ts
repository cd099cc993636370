// Names a call in a way that holds from one evaluation to the next.
import { hashText } from "../formats/hash.ts";

/**
 * Where a call comes from: a file or a term, and then the place of each call on the way, each in the body of the one
 * before. Nix is pure, so calls with one lineage give the same value for as long as the files are the same, in whichever
 * order things are forced. It is kept as a digest of 64 bits.
 *
 * Whoever makes several calls gives each another step. A call may also have no lineage, and then nor have its own.
 */
export class Lineage {
  private constructor(
    private readonly high: number,
    private readonly low: number,
  ) {}

  static of(root: string): Lineage {
    const { hex } = hashText("sha256", root);
    return new Lineage(parseInt(hex.slice(0, 8), 16) | 0, parseInt(hex.slice(8, 16), 16) | 0);
  }

  /** These are the rounds of a Feistel network, so lineages that differ still do after the same step. */
  step(place: number): Lineage {
    const first = this.high ^ scramble(this.low ^ place);
    const second = this.low ^ scramble(first);
    return new Lineage(first ^ scramble(second), second);
  }

  /** The step for a name, which is a byte string. */
  named(name: string): Lineage {
    let lineage = this.step(name.length);
    for (let i = 0; i < name.length;) {
      let word = 0;
      for (const end = Math.min(i + 4, name.length); i < end; i++) word = (word << 8) | name.charCodeAt(i);
      lineage = lineage.step(word);
    }
    return lineage;
  }

  get key(): string {
    return `${this.high.toString(36)}.${this.low.toString(36)}`;
  }
}

/** A permutation of 32-bit words in which each bit of the result depends on all of the input. */
function scramble(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}
