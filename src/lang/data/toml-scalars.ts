// The strings, numbers and timestamps of TOML 1.0.
import { refuseNul } from "../errors.ts";
import { Float, toInteger, type Value } from "../values/values.ts";
import type { Scanner } from "./scanner.ts";
import { encodeCodePoint } from "./utf8.ts";

const basicText = /[\t !#-[\]-~\x80-\xff]*/y;
const literalText = /[\t -&(-~\x80-\xff]*/y;
export const newline = /\r?\n/y;
const lineContinuation = /[ \t]*\r?\n[ \t\r\n]*/y;
const unicodeEscape = /u[\da-fA-F]{4}|U[\da-fA-F]{8}/y;
const escapes: Record<string, string> = { b: "\b", t: "\t", n: "\n", f: "\f", r: "\r", '"': '"', "\\": "\\" };

const decimal = String.raw`[+-]?(?:0|[1-9](?:_?\d)*)`;
const digits = String.raw`\d(?:_?\d)*`;
const integer = new RegExp(
  String.raw`0x[\da-fA-F](?:_?[\da-fA-F])*|0o[0-7](?:_?[0-7])*|0b[01](?:_?[01])*|${decimal}`,
  "y",
);
const exponent = `[eE][+-]?${digits}`;
const float = new RegExp(
  String.raw`${decimal}(?:\.${digits}(?:${exponent})?|${exponent})|[+-]?(?:inf|nan)`,
  "y",
);

const date = String.raw`\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])`;
const hourAndMinute = String.raw`(?:[01]\d|2[0-3]):[0-5]\d`;
const time = String.raw`${hourAndMinute}:(?:[0-5]\d|60)(?:\.\d+)?`;
const timestamp = new RegExp(`${date}(?:[Tt ]${time}(?:[Zz]|[+-]${hourAndMinute})?)?|${time}`, "y");

/** Reads a string of any of the four kinds, or of the two that fit on a line. */
export function readString(scanner: Scanner, mayBeLong: boolean): string {
  const quote = scanner.next;
  const long = mayBeLong && scanner.accept(quote.repeat(3));
  if (long) scanner.match(newline);
  else scanner.offset++;
  let text = "";
  for (;;) {
    text += scanner.match(quote === '"' ? basicText : literalText)!;
    if (scanner.accept("\\")) {
      if (!(long && scanner.match(lineContinuation))) text += readEscape(scanner);
    } else if (scanner.accept(quote)) {
      if (!long) return text;
      let count = 1;
      while (count < 5 && scanner.accept(quote)) count++;
      if (count >= 3) return text + quote.repeat(count - 3);
      text += quote.repeat(count);
    } else {
      const lineEnd = long ? scanner.match(newline) : undefined;
      if (lineEnd === undefined)
        throw scanner.error("a string must be closed, and hold no control characters");
      text += lineEnd;
    }
  }
}

function readEscape(scanner: Scanner): string {
  const simple = escapes[scanner.next];
  if (simple !== undefined) {
    scanner.offset++;
    return simple;
  }
  const escape = scanner.match(unicodeEscape);
  const bytes = escape && encodeCodePoint(parseInt(escape.slice(1), 16));
  if (bytes === undefined) throw scanner.error("invalid escape");
  return refuseNul(bytes, "a TOML string");
}

export function readNumber(scanner: Scanner): Value {
  const fractional = scanner.match(float);
  if (fractional !== undefined)
    return new Float(Number(fractional.replaceAll("_", "").replace("inf", "Infinity")));
  const whole = scanner.match(integer);
  if (whole === undefined) throw scanner.error("expected a value");
  const value = toInteger(BigInt(whole.replaceAll("_", "")));
  if (value === undefined) throw scanner.error(`the integer ${whole} does not fit in 64 bits`);
  return value;
}

/** A date or a time as Nix spells it: with "T", "Z" and 0, 3, 6 or 9 decimals. */
export function readTimestamp(scanner: Scanner): string | undefined {
  return scanner
    .match(timestamp)
    ?.toUpperCase()
    .replace(" ", "T")
    .replace(/[+-]00:00$/, "Z")
    .replace(/\.(\d+)/, (_, decimals: string) =>
      `.${decimals.padEnd(9, "0").slice(0, 9)}`.replace(/\.?(000)+$/, ""),
    );
}
