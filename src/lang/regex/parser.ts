// Parses POSIX extended regular expressions over bytes, accepting what Nix's C++ library accepts.
import { EvalError } from "../errors.ts";

/** Holds 1 for each byte that is a member. */
export type ByteSet = Uint8Array;

export type RegexNode =
  | { kind: "bytes"; set: ByteSet }
  | { kind: "start" | "end" }
  | { kind: "sequence"; items: RegexNode[] }
  | { kind: "choice"; options: RegexNode[] }
  | { kind: "group"; index: number; inner: RegexNode }
  | { kind: "repeat"; inner: RegexNode; min: number; max: number };

const classes: Record<string, RegExp> = {
  alnum: /[a-zA-Z\d]/,
  alpha: /[a-zA-Z]/,
  blank: /[ \t]/,
  cntrl: /[^ -~\x80-\xff]/,
  digit: /\d/,
  graph: /[!-~]/,
  lower: /[a-z]/,
  print: /[ -~]/,
  punct: /[!-/:-@[-`{-~]/,
  space: /[ \t-\r]/,
  upper: /[A-Z]/,
  xdigit: /[\da-fA-F]/,
  d: /\d/,
  s: /[ \t-\r]/,
  w: /\w/,
};

const anyByte: ByteSet = new Uint8Array(256).fill(1);
const singleBytes: ByteSet[] = [];

function singleByte(byte: number): ByteSet {
  return (singleBytes[byte] ??= new Uint8Array(256).fill(1, byte, byte + 1));
}

export function parseRegex(pattern: string): { root: RegexNode; groups: number } {
  const parser = new RegexParser(pattern);
  return { root: parser.parse(), groups: parser.groups };
}

class RegexParser {
  groups = 0;
  private offset = 0;

  constructor(private readonly pattern: string) {}

  parse(): RegexNode {
    const root = this.choice();
    if (this.offset < this.pattern.length) throw this.error("a ')' has no '('");
    return root;
  }

  private get next(): string {
    return this.pattern.charAt(this.offset);
  }

  private accept(text: string): boolean {
    if (!this.pattern.startsWith(text, this.offset)) return false;
    this.offset += text.length;
    return true;
  }

  private byte(expected: string): number {
    if (this.next === "") throw this.error(`it ends where ${expected} should be`);
    return this.pattern.charCodeAt(this.offset++);
  }

  private error(problem: string): EvalError {
    return new EvalError("invalid-argument", `invalid regular expression '${this.pattern}': ${problem}`, {
      hint: "Nix uses POSIX extended regular expressions",
    });
  }

  private choice(): RegexNode {
    const options = [this.sequence()];
    while (this.accept("|")) options.push(this.sequence());
    return { kind: "choice", options };
  }

  private sequence(): RegexNode {
    const items: RegexNode[] = [];
    while (this.next !== "" && this.next !== "|" && this.next !== ")") {
      if (this.accept("^")) items.push({ kind: "start" });
      else if (this.accept("$")) items.push({ kind: "end" });
      else items.push(this.repeated(this.atom()));
    }
    return { kind: "sequence", items };
  }

  private repeated(inner: RegexNode): RegexNode {
    for (let bounds; (bounds = this.bounds()) !== undefined;) {
      inner = { kind: "repeat", inner, min: bounds[0], max: bounds[1] };
    }
    return inner;
  }

  private bounds(): [min: number, max: number] | undefined {
    if (this.accept("*")) return [0, Infinity];
    if (this.accept("+")) return [1, Infinity];
    if (this.accept("?")) return [0, 1];
    if (this.next !== "{") return undefined;
    const [written, min, max = min] = /^\{(\d+)(?:,(\d*))?\}/.exec(this.pattern.slice(this.offset)) ?? [];
    if (written === undefined || (max !== "" && Number(max) < Number(min)))
      throw this.error("a count in { } is wrong");
    this.offset += written.length;
    return [Number(min), max === "" ? Infinity : Number(max)];
  }

  private atom(): RegexNode {
    if (this.accept("(")) {
      const index = this.groups++;
      const inner = this.choice();
      if (!this.accept(")")) throw this.error("a '(' is not closed");
      return { kind: "group", index, inner };
    }
    if (this.accept("[")) return { kind: "bytes", set: this.bracket() };
    if (this.accept(".")) return { kind: "bytes", set: anyByte };
    if ("*+?{".includes(this.next)) throw this.error(`'${this.next}' has nothing to repeat`);
    this.accept("\\");
    return { kind: "bytes", set: singleByte(this.byte("an escaped character")) };
  }

  private bracket(): ByteSet {
    const set = new Uint8Array(256);
    const negated = this.accept("^");
    for (let first = true; first || !this.accept("]"); first = false) {
      if (!first && this.next === "-" && this.pattern[this.offset + 1] !== "]")
        throw this.error("a '-' is misplaced");
      if (this.accept("[:")) this.addClass(set, this.until(":]"));
      else this.addRange(set);
    }
    return negated ? set.map((member) => member ^ 1) : set;
  }

  private addClass(set: ByteSet, name: string): void {
    const members = Object.hasOwn(classes, name.toLowerCase()) ? classes[name.toLowerCase()] : undefined;
    if (members === undefined) throw this.error(`there is no class [:${name}:]`);
    for (let byte = 0; byte < 128; byte++) if (members.test(String.fromCharCode(byte))) set[byte] = 1;
  }

  private addRange(set: ByteSet): void {
    const low = this.member();
    const isRange = this.next === "-" && this.pattern[this.offset + 1] !== "]" && this.accept("-");
    const high = isRange ? this.member() : low;
    // Bytes are ordered as C's signed chars.
    const [from, to] = [(low << 24) >> 24, (high << 24) >> 24];
    if (from > to) throw this.error("a range runs backwards");
    for (let byte = from; byte <= to; byte++) set[byte & 0xff] = 1;
  }

  private member(): number {
    if (this.pattern.startsWith("[:", this.offset)) throw this.error("a range cannot end in a class");
    const closing = this.accept("[.") ? ".]" : this.accept("[=") ? "=]" : undefined;
    if (closing === undefined) return this.byte("a ']'");
    const name = this.until(closing);
    if (name.length !== 1) throw this.error(`there is no collating element '${name}'`);
    return name.charCodeAt(0);
  }

  private until(closing: string): string {
    const end = this.pattern.indexOf(closing, this.offset);
    if (end < 0) throw this.error(`a '${closing}' is missing`);
    const text = this.pattern.slice(this.offset, end);
    this.offset = end + closing.length;
    return text;
  }
}
