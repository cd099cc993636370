// Reads strings and paths, whose insides follow other rules than the code around them.
import { refuseNul } from "../errors.ts";
import type { ParseRuntime } from "../runtime.ts";
import type { Position } from "../sources.ts";
import { byteAt, Char, Class, skip } from "./characters.ts";
import { lint, warnAt } from "./diagnostics.ts";
import { stripIndentation, type Piece } from "./indentation.ts";
import type { Lexer } from "./lexer.ts";
import { trimmed } from "./operators.ts";
import type { Expression, Literal, PathLiteral } from "./tree.ts";

const escapes: Record<string, string> = { n: "\n", r: "\r", t: "\t" };
const unescape = (character: string): string => escapes[character] ?? character;

export function literal(value: Literal["value"], position: Position): Literal {
  return { kind: "literal", position, value };
}

function interpolation(position: Position, parts: Expression[], pathStart?: PathLiteral): Expression {
  return { kind: "interpolation", position, pathStart, parts: trimmed(parts) };
}

/** Each method starts at its opening token, and leaves the lexer just before the next token. */
export class StringReader {
  /** Whether a path starts with `~`, so that the tree depends on more than the text. */
  usesHome = false;
  private readonly hasNul: boolean;
  /** True until the one warning about line ends has been given. */
  private watchLineEnds: boolean;

  constructor(
    private readonly nix: ParseRuntime,
    private readonly lexer: Lexer,
    private readonly directory: string,
    /** Parses what follows `${`, and stops on the `}`. */
    private readonly parseEmbedded: () => Expression,
  ) {
    this.hasNul = lexer.text.includes("\0");
    this.watchLineEnds = lexer.text.includes("\r\n");
  }

  quoted(): Expression {
    const lexer = this.lexer;
    const { position, start } = lexer;
    let text = this.quotedText(start);
    if (lexer.bytes[lexer.end] === Char.Quote) {
      lexer.end++;
      return literal(text, position);
    }
    const parts: Expression[] = [];
    for (; ; text = this.quotedText(start)) {
      if (text !== "") parts.push(literal(text, position));
      if (lexer.bytes[lexer.end] === Char.Quote) break;
      parts.push(this.embedded());
    }
    lexer.end++;
    return interpolation(position, parts);
  }

  indented(): Expression {
    const lexer = this.lexer;
    const { position, start, bytes } = lexer;
    let firstLineEnd = lexer.end;
    while (byteAt(bytes, firstLineEnd) === Char.Space) firstLineEnd++;
    if (byteAt(bytes, firstLineEnd) === Char.Newline) lexer.end = firstLineEnd + 1;

    const pieces: Piece[] = [];
    for (let piece; (piece = this.indentedPiece(start)) !== undefined;) pieces.push(piece);
    const stripped = stripIndentation(pieces);
    const first = stripped[0] ?? "";
    if (stripped.length <= 1 && typeof first === "string") return literal(first, position);
    return interpolation(
      position,
      stripped.map((part) => (typeof part === "string" ? literal(part, position) : part)),
    );
  }

  path(): Expression {
    const lexer = this.lexer;
    const { position, start, text, bytes } = lexer;
    lexer.end = skip(bytes, lexer.end, Class.PathOrSlash);
    const written = lexer.lexeme;
    const parts: Expression[] = [];
    while (text.startsWith("${", lexer.end)) {
      parts.push(this.embedded());
      const from = lexer.end;
      lexer.end = skip(bytes, from, Class.PathOrSlash);
      if (lexer.end > from) parts.push(literal(text.slice(from, lexer.end), position));
    }
    if (bytes[lexer.end - 1] === Char.Slash) {
      throw lexer.error("this path has a trailing slash", lexer.end - 1, "remove the slash");
    }
    if (parts.length === 0 && written.includes("//")) {
      throw lexer.error(
        "syntax error: unexpected '//' in a path",
        start,
        "put spaces around the // operator",
      );
    }
    const isAtHome = written[0] === "~";
    const expanded = isAtHome ? this.nix.host.homeDirectory() + written.slice(1) : written;
    this.usesHome ||= isAtHome;
    this.lintPath(written, position);
    const path: PathLiteral = { kind: "path", position, written: expanded, directory: this.directory };
    return parts.length === 0 ? path : interpolation(position, parts, path);
  }

  private lintPath(written: string, position: Position): void {
    const { nix } = this;
    if (written[0] === "/" || written[0] === "~") {
      const problem = `the path literal '${written}' is not portable (lint-absolute-path-literals)`;
      lint(
        nix,
        nix.settings.lintAbsolutePathLiterals,
        position,
        problem,
        "use a relative path or an argument",
      );
    } else if (written[0] !== ".") {
      const problem = `the path literal '${written}' looks like a division (lint-short-path-literals)`;
      lint(nix, nix.settings.lintShortPathLiterals, position, problem, `write ./${written}`);
    }
  }

  private embedded(): Expression {
    this.lexer.end += 2;
    return this.parseEmbedded();
  }

  /** Reads up to the closing quote or the next `${`. */
  private quotedText(opening: number): string {
    const { text, bytes } = this.lexer;
    let result = "";
    let from = this.lexer.end;
    let offset = from;
    for (;;) {
      offset = skip(bytes, offset, Class.Quoted);
      const byte = byteAt(bytes, offset);
      const next = byteAt(bytes, offset + 1);
      if (byte === Char.Quote || (byte === Char.Dollar && next === Char.OpenBrace)) break;
      if (next === Char.End) throw this.unclosed(opening, '"');
      if (byte === Char.Dollar) {
        // The second of two dollars cannot start an interpolation.
        offset += next === Char.Dollar ? 2 : 1;
        continue;
      }
      result += text.slice(from, offset) + (byte === Char.Return ? "\n" : unescape(text[offset + 1]!));
      if (byte === Char.Backslash && next === Char.Return) this.checkLineEnds(offset, offset + 3);
      from = offset += byte === Char.Backslash || next === Char.Newline ? 2 : 1;
    }
    this.lexer.end = offset;
    return this.checked(result + text.slice(from, offset), opening);
  }

  /** The next piece, or nothing at the closing quotes. */
  private indentedPiece(opening: number): Piece | undefined {
    const lexer = this.lexer;
    const { text, bytes, end: from } = lexer;
    lexer.end = skipIndentedText(bytes, from);
    if (lexer.end > from) {
      this.checkLineEnds(from, lexer.end);
      return this.checked(text.slice(from, lexer.end), opening);
    }
    if (from >= text.length) throw this.unclosed(opening, "''");
    if (text.startsWith("${", from)) return this.embedded();
    if (!text.startsWith("''", from)) return this.escape(text[from]!, 1);
    const marker = byteAt(bytes, from + 2);
    if (marker === Char.Dollar) return this.escape("$", 3);
    if (marker === Char.Apostrophe) return this.escape("''", 3);
    if (marker === Char.Backslash && from + 3 < text.length) {
      return this.escape(this.checked(unescape(text[from + 3]!), opening), 4);
    }
    lexer.end += 2;
    return undefined;
  }

  private escape(text: string, length: number): Piece {
    this.lexer.end += length;
    return { kind: "escape", text };
  }

  private checked(text: string, opening: number): string {
    return this.hasNul ? refuseNul(text, "this string", this.lexer.source.start + opening) : text;
  }

  private checkLineEnds(from: number, to: number): void {
    const found = this.watchLineEnds ? this.lexer.text.slice(from, to).indexOf("\r\n") : -1;
    if (found < 0) return;
    this.watchLineEnds = false;
    warnAt(
      this.nix,
      this.lexer.source.start + from + found,
      "this string keeps the carriage returns of the file's CRLF line ends; save the file with LF line ends",
    );
  }

  private unclosed(opening: number, quotes: string): unknown {
    return this.lexer.error(
      "syntax error: unexpected end of file in a string",
      opening,
      `close it with ${quotes}`,
    );
  }
}

/** Skips to an interpolation, an escape or the end of an indented string. */
function skipIndentedText(bytes: Uint8Array, offset: number): number {
  for (; ; offset += 2) {
    offset = skip(bytes, offset, Class.Indented);
    const next = byteAt(bytes, offset + 1);
    const special = byteAt(bytes, offset) === Char.Dollar ? Char.OpenBrace : Char.Dollar;
    if (next === special || next === Char.Apostrophe || next === Char.End) return offset;
  }
}
