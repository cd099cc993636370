// Reads JSON. `JSON.parse` would not do: it tells neither 1.0 from 1 nor one large integer from the next.
import { Attrs } from "../values/attrs.ts";
import { refuseNul } from "../errors.ts";
import { Float, toInteger, type List, type Value } from "../values/values.ts";
import { Scanner } from "./scanner.ts";
import { encodeCodePoint } from "./utf8.ts";

const number = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const plainText = /[ !#-[\]-\xff]*/y;
const surrogatePair = /ud[89ab][\da-f]{2}\\ud[c-f][\da-f]{2}/iy;
const codeUnit = /u[\da-fA-F]{4}/y;
const escapes: Record<string, string> = {
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  '"': '"',
  "\\": "\\",
  "/": "/",
};

export function parseJson(text: string, file?: string): Value {
  return new JsonReader(text, "JSON", file).document();
}

class JsonReader extends Scanner {
  document(): Value {
    const value = this.value();
    if (!this.atEnd) throw this.error("expected the end");
    return value;
  }

  private skipSpace(): void {
    for (
      let next = this.next;
      next === " " || next === "\n" || next === "\t" || next === "\r";
      next = this.next
    ) {
      this.offset++;
    }
  }

  private value(): Value {
    this.skipSpace();
    const value = this.bareValue();
    this.skipSpace();
    return value;
  }

  private bareValue(): Value {
    if (this.next === '"') return this.string();
    if (this.next === "{") return this.object();
    if (this.next === "[") return this.array();
    if (this.accept("true")) return true;
    if (this.accept("false")) return false;
    return this.accept("null") ? null : this.number();
  }

  /** Moves past an opening bracket, and says whether members follow. */
  private open(close: string): boolean {
    this.offset++;
    this.skipSpace();
    return !this.accept(close);
  }

  private hasMore(close: string): boolean {
    if (this.accept(",")) return true;
    if (this.accept(close)) return false;
    throw this.error(`expected ',' or '${close}'`);
  }

  private array(): List {
    const items: Value[] = [];
    for (let more = this.open("]"); more; more = this.hasMore("]")) items.push(this.value());
    return items;
  }

  private object(): Attrs {
    const members = new Map<string, Value>();
    for (let more = this.open("}"); more; more = this.hasMore("}")) {
      this.skipSpace();
      const name = this.string();
      this.skipSpace();
      this.expect(":");
      members.set(name, this.value());
    }
    return Attrs.fromMap(members);
  }

  /** As in Nix, an integer that only an unsigned one could hold is an error, and a larger one is a float. */
  private number(): Value {
    const text = this.match(number);
    if (text === undefined) throw this.error("expected a value");
    if (!/[.eE]/.test(text)) {
      const integer = text.length < 16 ? Number(text) + 0 : toInteger(BigInt(text));
      if (integer !== undefined) return integer;
      if (BigInt(text) >> 64n === 0n) throw this.error(`the integer ${text} does not fit in 64 bits`);
    }
    if (!Number.isFinite(Number(text))) throw this.error(`the number ${text} is out of range`);
    return new Float(Number(text));
  }

  private string(): string {
    this.expect('"');
    let text = this.match(plainText)!;
    while (!this.accept('"')) {
      if (!this.accept("\\")) throw this.error("a string must be closed, and its control characters escaped");
      text += this.escape() + this.match(plainText)!;
    }
    return text;
  }

  private escape(): string {
    const simple = escapes[this.next];
    if (simple !== undefined) {
      this.offset++;
      return simple;
    }
    const units = this.next === "u" ? (this.match(surrogatePair) ?? this.match(codeUnit)) : undefined;
    const decoded =
      units && String.fromCharCode(...units.split("\\").map((unit) => parseInt(unit.slice(1), 16)));
    const bytes = decoded && encodeCodePoint(decoded.codePointAt(0)!);
    if (bytes === undefined) throw this.error("invalid escape");
    return refuseNul(bytes, "a JSON string");
  }
}
