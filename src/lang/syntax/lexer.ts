// Cuts source into tokens, one at a time. The insides of strings and paths are read by `strings.ts`.
import { EvalError } from "../errors.ts";
import type { Position, Source } from "../sources.ts";
import { byteAt, Char, Class, is, skip } from "./characters.ts";
import type { Keyword, Words } from "./words.ts";
import { conflictHint, isConflictAt } from "../../system/text/merge-conflicts.ts";

// prettier-ignore
export type Token =
  | Keyword
  | "identifier" | "integer" | "float" | "path" | "search path" | "URL" | "end of file" | "character"
  | "(" | ")" | "[" | "]" | "{" | "}" | "${" | '"' | "''"
  | ";" | "," | ":" | "@" | "=" | "." | "..." | "?" | "!"
  | "+" | "-" | "*" | "/" | "++" | "//" | "==" | "!=" | "<" | "<=" | ">" | ">=" | "&&" | "||" | "->" | "|>" | "<|";

const float = /(?:[1-9]\d*\.\d*|0?\.\d+)(?:[Ee][+-]?\d+)?/y;
const searchPath = /<[\w.+-]+(?:\/[\w.+-]+)*>/y;

export class Lexer {
  readonly text: string;
  /** The same text. An array is quicker to read, since V8 has many kinds of string. */
  readonly bytes: Uint8Array;
  token: Token = "end of file";
  /** The current token's offsets. Whoever reads a string moves `end` along. */
  start = 0;
  end = 0;
  /** Where the token before ended. */
  previousEnd = 0;
  /** The name, if the token is an identifier or a keyword. */
  word = "";
  /** No path or URL starts before this offset. It keeps `a.b.c.d` from being scanned once for each name. */
  private plainUntil = 0;

  constructor(
    readonly source: Source,
    private readonly words: Words,
  ) {
    this.text = source.text;
    this.bytes = Buffer.from(source.text, "latin1");
  }

  get position(): Position {
    return this.source.start + this.start;
  }

  get lexeme(): string {
    return this.text.slice(this.start, this.end);
  }

  advance(): void {
    this.previousEnd = this.end;
    this.start = this.skipBlanks(this.end);
    this.token = this.scan(this.start);
  }

  /** The first byte of the next token. */
  peek(): number {
    return byteAt(this.bytes, this.skipBlanks(this.end));
  }

  /** Whether the current `{` opens the pattern of a function rather than a set. */
  opensPattern(): boolean {
    const bytes = this.bytes;
    const first = this.skipBlanks(this.end);
    const byte = byteAt(bytes, first);
    if (byte === Char.CloseBrace) {
      const next = byteAt(bytes, this.skipBlanks(first + 1));
      return next === Char.Colon || next === Char.At;
    }
    if (!is(byte, Class.WordStart)) return this.text.startsWith("...", first);
    const next = byteAt(bytes, this.skipBlanks(skip(bytes, first, Class.Word)));
    return next === Char.Comma || next === Char.Question || next === Char.CloseBrace;
  }

  error(message: string, offset: number = this.start, hint?: string): EvalError {
    const position = this.source.start + offset;
    return isConflictAt(this.text, offset)
      ? new EvalError("syntax", "syntax error: this is the marker of a merge conflict", {
          position,
          hint: conflictHint,
        })
      : new EvalError("syntax", message, { position, hint });
  }

  /** Skips white space and comments. */
  private skipBlanks(offset: number): number {
    const bytes = this.bytes;
    for (;;) {
      const byte = byteAt(bytes, offset);
      if (byte === Char.Space || byte === Char.Newline || byte === Char.Tab || byte === Char.Return) {
        offset++;
      } else if (byte === Char.Hash) {
        offset = endOfLine(bytes, offset);
      } else if (byte === Char.Slash && byteAt(bytes, offset + 1) === Char.Star) {
        const close = this.text.indexOf("*/", offset + 2);
        if (close < 0) throw this.error("unexpected end of file in a comment", offset, "close it with */");
        offset = close + 2;
      } else {
        return offset;
      }
    }
  }

  private scan(start: number): Token {
    const byte = byteAt(this.bytes, start);
    if (is(byte, Class.WordStart)) return this.scanWord(start);
    if (!is(byte, Class.PathOrSlash)) return this.scanSymbol(byte, start);
    if (start >= this.plainUntil && this.startsPath(start)) return this.take("path", 0);
    return is(byte, Class.Digit) ? this.scanNumber(start) : this.scanSymbol(byte, start);
  }

  private scanWord(start: number): Token {
    const bytes = this.bytes;
    const end = skip(bytes, start + 1, Class.Word);
    const next = byteAt(bytes, end);
    if ((next === Char.Colon || is(next, Class.PathOrSlash)) && start >= this.plainUntil) {
      if (this.startsPath(start)) return this.take("path", 0);
      const colon = skip(bytes, start, Class.Scheme);
      if (byteAt(bytes, colon) === Char.Colon && is(byteAt(bytes, colon + 1), Class.Uri)) {
        return this.take("URL", skip(bytes, colon, Class.Uri) - start);
      }
    }
    const word = this.words.intern(bytes, start, end);
    this.word = this.words.textOf(word);
    this.end = end;
    return this.words.tokenOf(word);
  }

  /** The longest token wins, so `a/b` and `1/2` are paths. */
  private startsPath(start: number): boolean {
    const end = skip(this.bytes, start, Class.Path);
    const next = byteAt(this.bytes, end);
    if (next === Char.Slash) return this.continuesPath(end + 1);
    if (next !== Char.Colon) this.plainUntil = end;
    return false;
  }

  private continuesPath(offset: number): boolean {
    return is(byteAt(this.bytes, offset), Class.Path) || this.text.startsWith("${", offset);
  }

  private scanNumber(start: number): Token {
    const end = skip(this.bytes, start, Class.Digit);
    if (byteAt(this.bytes, end) === Char.Dot && this.matches(float)) return "float";
    return this.take("integer", end - start);
  }

  private scanSymbol(byte: number, start: number): Token {
    const next = byteAt(this.bytes, start + 1);
    // prettier-ignore
    switch (byte) {
      case Char.Semicolon: return this.take(";", 1);
      case Char.Comma: return this.take(",", 1);
      case Char.Colon: return this.take(":", 1);
      case Char.At: return this.take("@", 1);
      case Char.Question: return this.take("?", 1);
      case Char.Star: return this.take("*", 1);
      case Char.Quote: return this.take('"', 1);
      case Char.OpenParen: return this.take("(", 1);
      case Char.CloseParen: return this.take(")", 1);
      case Char.OpenBracket: return this.take("[", 1);
      case Char.CloseBracket: return this.take("]", 1);
      case Char.OpenBrace: return this.take("{", 1);
      case Char.CloseBrace: return this.take("}", 1);
      case Char.Equals: return next === Char.Equals ? this.take("==", 2) : this.take("=", 1);
      case Char.Bang: return next === Char.Equals ? this.take("!=", 2) : this.take("!", 1);
      case Char.Greater: return next === Char.Equals ? this.take(">=", 2) : this.take(">", 1);
      case Char.Plus: return next === Char.Plus ? this.take("++", 2) : this.take("+", 1);
      case Char.Minus: return next === Char.Greater ? this.take("->", 2) : this.take("-", 1);
      case Char.Slash: return next === Char.Slash ? this.take("//", 2) : this.take("/", 1);
      case Char.Dollar: return next === Char.OpenBrace ? this.take("${", 2) : this.take("character", 1);
      case Char.Apostrophe: return next === Char.Apostrophe ? this.take("''", 2) : this.take("character", 1);
      case Char.Ampersand: return next === Char.Ampersand ? this.take("&&", 2) : this.take("character", 1);
      case Char.Dot:
        if (is(next, Class.Digit) && this.matches(float)) return "float";
        return next === Char.Dot && this.text.startsWith("...", start) ? this.take("...", 3) : this.take(".", 1);
      case Char.Bar:
        if (next === Char.Greater) return this.take("|>", 2);
        return next === Char.Bar ? this.take("||", 2) : this.take("character", 1);
      case Char.Less:
        if (this.matches(searchPath)) return "search path";
        if (next === Char.Bar) return this.take("<|", 2);
        return next === Char.Equals ? this.take("<=", 2) : this.take("<", 1);
      case Char.Tilde:
        return next === Char.Slash && this.continuesPath(start + 2) ? this.take("path", 1) : this.take("character", 1);
      default: return byte === Char.End ? this.take("end of file", 0) : this.take("character", 1);
    }
  }

  private take(token: Token, length: number): Token {
    this.end = this.start + length;
    return token;
  }

  private matches(pattern: RegExp): boolean {
    pattern.lastIndex = this.start;
    if (!pattern.test(this.text)) return false;
    this.end = pattern.lastIndex;
    return true;
  }
}

function endOfLine(bytes: Uint8Array, offset: number): number {
  for (; offset < bytes.length; offset++) {
    const byte = bytes[offset];
    if (byte === Char.Newline || byte === Char.Return) break;
  }
  return offset;
}
