// What the parser has to say: errors about tokens, warnings and lints.
import { EvalError } from "../errors.ts";
import type { LintLevel, ParseRuntime } from "../runtime.ts";
import { describePlace, type Position, type Source } from "../sources.ts";
import type { Lexer, Token } from "./lexer.ts";
import { conflictHint } from "../../system/text/merge-conflicts.ts";

const namedTokens: readonly Token[] = ["identifier", "integer", "float", "search path", "URL"];
const utf8Character = /^[\xc2-\xf4][\x80-\xbf]{1,3}/;

function describeToken(lexer: Lexer): string {
  const token = lexer.token;
  if (token === "end of file" || token === "path") return token;
  if (token === '"' || token === "''") return "string";
  if (token !== "character") return namedTokens.includes(token) ? `${token} '${lexer.lexeme}'` : `'${token}'`;
  const rest = lexer.text.slice(lexer.start, lexer.start + 4);
  const character = (utf8Character.exec(rest) ?? /^[!-~]/.exec(rest))?.[0];
  return character
    ? `character '${character}'`
    : `byte 0x${rest.charCodeAt(0).toString(16).padStart(2, "0")}`;
}

function hintFor(lexer: Lexer, expected: string): string {
  if (lexer.lexeme === "'") return "strings are written in double quotes";
  if (lexer.lexeme >= "\x80") return "outside strings and comments, Nix code is ASCII: retype this character";
  if (lexer.token === "," && expected === "']'") return "the items of a list are separated by spaces alone";
  if (lexer.token === "-" && expected === "']'") return "in a list, put a negative number in parentheses";
  if (lexer.token === "=" && expected === "';'") return "the binding before this one may lack its ';'";
  if (expected === "';'") return "end every binding with ';'";
  if (expected === "'else'") return "every 'if' needs an 'else'";
  if (lexer.token === "//" && expected === "an expression") return "a comment starts with #";
  if (lexer.token === "end of file") return "finish the expression, and close whatever is still open";
  return "look just before this for a missing ';', bracket or operator";
}

/** The error for the current token, where `expected` should be. */
export function unexpected(lexer: Lexer, expected: string): EvalError {
  const offset = lexer.token === "end of file" ? lexer.previousEnd : lexer.start;
  const message = `syntax error: unexpected ${describeToken(lexer)}, expected ${expected}`;
  return lexer.error(message, offset, hintFor(lexer, expected));
}

export function warnAt(nix: ParseRuntime, position: Position, message: string): void {
  const place = nix.sources.locate(position)!;
  place.source.hasWarnings = true;
  nix.host.log("warning", nix.host.display(`${describePlace(place)}: ${message}`));
}

/** In a string the markers are no syntax error, and would end up in a script. */
export function warnOfConflict(nix: ParseRuntime, { text, start }: Source): void {
  const offset = text.indexOf(`\n${"<".repeat(7)} `);
  if (offset >= 0 && text.includes(`\n${">".repeat(7)} `, offset))
    warnAt(nix, start + offset + 1, `this looks like a merge conflict; ${conflictHint}`);
}

export function lint(
  nix: ParseRuntime,
  level: LintLevel,
  position: Position,
  problem: string,
  hint: string,
): void {
  if (level === "fatal") throw new EvalError("syntax", problem, { position, hint });
  if (level === "warn") warnAt(nix, position, `${problem}; ${hint}`);
}
