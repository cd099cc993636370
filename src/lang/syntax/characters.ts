// The classes of bytes that the lexer tells apart.

export const enum Char {
  Tab = 9,
  Newline = 10,
  Return = 13,
  Space = 32,
  Bang = 33,
  Quote = 34,
  Hash = 35,
  Dollar = 36,
  Ampersand = 38,
  Apostrophe = 39,
  OpenParen = 40,
  CloseParen = 41,
  Star = 42,
  Plus = 43,
  Comma = 44,
  Minus = 45,
  Dot = 46,
  Slash = 47,
  Colon = 58,
  Semicolon = 59,
  Less = 60,
  Equals = 61,
  Greater = 62,
  Question = 63,
  At = 64,
  OpenBracket = 91,
  Backslash = 92,
  CloseBracket = 93,
  OpenBrace = 123,
  Bar = 124,
  CloseBrace = 125,
  Tilde = 126,
  /** What `byteAt` gives past the end. */
  End = 256,
}

export const enum Class {
  WordStart = 1,
  Word = 2,
  Digit = 4,
  Path = 8,
  PathOrSlash = 16,
  Scheme = 32,
  Uri = 64,
  /** Needs no second look in a double-quoted string. */
  Quoted = 128,
  /** Needs no second look in an indented string. */
  Indented = 256,
}

const digits = "0123456789";
const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
const classes = new Uint16Array(Char.End + 1).fill(Class.Quoted | Class.Indented, 0, Char.End);

function toggle(kind: Class, characters: string): void {
  for (let i = 0; i < characters.length; i++) classes[characters.charCodeAt(i)]! ^= kind;
}

toggle(Class.Word | Class.Path | Class.PathOrSlash | Class.Scheme | Class.Uri, letters + digits);
toggle(Class.WordStart, `${letters}_`);
toggle(Class.Digit, digits);
toggle(Class.Word, "_'-");
toggle(Class.Path, "_.+-");
toggle(Class.PathOrSlash, "_.+-/");
toggle(Class.Scheme, ".+-");
toggle(Class.Uri, "_%/?:@&=+$,.!~*'-");
// These two have every byte but the following.
toggle(Class.Quoted, '"$\\\r');
toggle(Class.Indented, "'$");

export function is(byte: number, kind: Class): boolean {
  return (classes[byte]! & kind) !== 0;
}

/** Never reads out of bounds, which would make V8 discard the lexer's optimised code. */
export function byteAt(bytes: Uint8Array, offset: number): number {
  return offset < bytes.length ? bytes[offset]! : Char.End;
}

/** The offset after the run of bytes of a class. */
export function skip(bytes: Uint8Array, offset: number, kind: Class): number {
  while (offset < bytes.length && (classes[bytes[offset]!]! & kind) !== 0) offset++;
  return offset;
}
