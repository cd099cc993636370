// The expressions that are one token, or one string.
import type { ParseRuntime } from "../runtime.ts";
import { Float, toInteger, type Integer } from "../values/values.ts";
import { lint } from "./diagnostics.ts";
import type { Lexer } from "./lexer.ts";
import { callOf, variable } from "./operators.ts";
import { literal, type StringReader } from "./strings.ts";
import type { Expression } from "./tree.ts";

/** Nix refuses a literal that would lose precision to underflow. */
const smallestNormalFloat = 2 ** -1022;

/** The leaf at the current token, if it starts one. The lexer stays just before the next token. */
export function readLeaf(nix: ParseRuntime, lexer: Lexer, strings: StringReader): Expression | undefined {
  const position = lexer.position;
  switch (lexer.token) {
    case "identifier":
      return lexer.word === "__curPos" ? { kind: "position", position } : variable(lexer.word, position);
    case '"':
      return strings.quoted();
    case "''":
      return strings.indented();
    case "path":
      return strings.path();
    case "integer":
      return literal(readInteger(lexer), position);
    case "float":
      return literal(readFloat(lexer), position);
    case "URL": {
      const problem = "this URL has no quotes (lint-url-literals)";
      lint(nix, nix.settings.lintUrlLiterals, position, problem, `write "${lexer.lexeme}"`);
      return literal(lexer.lexeme, position);
    }
    case "search path": {
      const args = [variable("__nixPath", position), literal(lexer.lexeme.slice(1, -1), position)];
      return callOf(variable("__findFile", position), args, position);
    }
    default:
      return undefined;
  }
}

function readInteger(lexer: Lexer): Integer {
  const digits = lexer.lexeme;
  const value = digits.length < 16 ? Number(digits) : toInteger(BigInt(digits));
  if (value === undefined) throw lexer.error(`the integer ${digits} does not fit in 64 bits`);
  return value;
}

function readFloat(lexer: Lexer): Float {
  const text = lexer.lexeme;
  const value = Number(text);
  const inRange = value < smallestNormalFloat ? !/^[^e]*[1-9]/i.test(text) : Number.isFinite(value);
  if (!inRange) throw lexer.error(`the float ${text} is out of range`);
  return new Float(value);
}
