// A recursive-descent parser. Its tree is complete but for where variables live: see `resolver.ts`.
import { EvalError } from "../errors.ts";
import type { ParseRuntime } from "../runtime.ts";
import { noPosition, type Position, type Source } from "../sources.ts";
import { BindingCollector, emptySet, sortByName } from "./bindings.ts";
import { Char } from "./characters.ts";
import { unexpected, warnAt } from "./diagnostics.ts";
import { readLeaf } from "./leaves.ts";
import { Lexer, type Token } from "./lexer.ts";
import {
  binary,
  callOf,
  formsChain,
  negation,
  Precedence,
  precedenceOf,
  trimmed,
  variable,
} from "./operators.ts";
import { literal, StringReader } from "./strings.ts";
import type { AttributeName, AttrsExpression, Expression, Formal, Pattern } from "./tree.ts";
import type { Words } from "./words.ts";

const maxNesting = 20_000;

export class Parser {
  private readonly lexer: Lexer;
  private readonly strings: StringReader;
  private readonly collector: BindingCollector;
  private nesting = 0;

  /** Relative paths start from `directory`. */
  constructor(
    private readonly nix: ParseRuntime,
    private readonly words: Words,
    source: Source,
    directory: string,
  ) {
    this.lexer = new Lexer(source, words);
    this.strings = new StringReader(nix, this.lexer, directory, () => this.embedded());
    this.collector = new BindingCollector(nix.sources);
  }

  /** See `StringReader.usesHome`. */
  get usesHome(): boolean {
    return this.strings.usesHome;
  }

  /** The whole source as one expression. */
  parseExpression(): Expression {
    this.lexer.advance();
    const result = this.expression();
    this.expect("end of file");
    return result;
  }

  /** The whole source as the inside of a `rec` set. */
  parseBindings(): Expression {
    this.lexer.advance();
    return this.bindings(emptySet(this.lexer.position, true), "end of file");
  }

  private accept(token: Token): boolean {
    if (this.lexer.token !== token) return false;
    this.lexer.advance();
    return true;
  }

  private expect(token: Token): void {
    if (!this.accept(token)) throw unexpected(this.lexer, token === "end of file" ? "the end" : `'${token}'`);
  }

  private identifier(): string {
    const name = this.lexer.word;
    if (!this.accept("identifier")) throw unexpected(this.lexer, "a name");
    return name;
  }

  private descend(): void {
    if (++this.nesting <= maxNesting) return;
    throw new EvalError("limit", `expressions are nested more than ${maxNesting} deep`, {
      position: this.lexer.position,
    });
  }

  private expression(): Expression {
    this.descend();
    const result = this.keywordForm() ?? this.pipeline();
    this.nesting--;
    return result;
  }

  private expressionBefore(token: Token): Expression {
    const result = this.expression();
    this.expect(token);
    return result;
  }

  /** What follows `${`. The `}` stays the current token, since the text after it may be a string's. */
  private embedded(): Expression {
    this.lexer.advance();
    const result = this.expression();
    if (this.lexer.token !== "}") throw unexpected(this.lexer, "'}'");
    return result;
  }

  /** The forms that reach as far to the right as they can, and cannot be operands. */
  private keywordForm(): Expression | undefined {
    const lexer = this.lexer;
    const position = lexer.position;
    switch (lexer.token) {
      case "identifier": {
        const next = lexer.peek();
        return next === Char.Colon || next === Char.At ? this.lambda(position) : undefined;
      }
      case "{":
        return lexer.opensPattern() ? this.lambda(position) : undefined;
      case "let":
        return lexer.peek() === Char.OpenBrace ? undefined : this.let(position);
      case "with":
        lexer.advance();
        return { kind: "with", position, scope: this.expressionBefore(";"), body: this.expression() };
      case "if": {
        lexer.advance();
        const condition = this.expressionBefore("then");
        return {
          kind: "if",
          position,
          condition,
          then: this.expressionBefore("else"),
          otherwise: this.expression(),
        };
      }
      case "assert":
        return this.assert(position);
      default:
        return undefined;
    }
  }

  private let(position: Position): Expression {
    this.lexer.advance();
    const { bindings, dynamic } = this.bindings(emptySet(position, true), "in");
    if (dynamic[0] !== undefined) throw computedName("let", dynamic[0].position);
    return { kind: "let", position, bindings, body: this.expression() };
  }

  private assert(position: Position): Expression {
    const lexer = this.lexer;
    lexer.advance();
    const start = lexer.position;
    const condition = this.expression();
    const span = [start, lexer.source.start + lexer.previousEnd] as const;
    this.expect(";");
    return { kind: "assert", position, condition, span, body: this.expression() };
  }

  private lambda(position: Position): Expression {
    let parameter: string | undefined;
    let pattern: Pattern | undefined;
    if (this.lexer.token === "identifier") {
      parameter = this.identifier();
      if (this.accept("@")) pattern = this.pattern();
    } else {
      pattern = this.pattern();
      if (this.accept("@")) parameter = this.identifier();
    }
    this.expect(":");
    if (pattern !== undefined) refuseDuplicates(pattern.formals, parameter);
    const body = this.expression();
    return { kind: "lambda", position, parameter, pattern, body, name: undefined, boundAt: noPosition };
  }

  private pattern(): Pattern {
    const formals: Formal[] = [];
    let ellipsis = false;
    this.expect("{");
    while (this.lexer.token !== "}" && !(ellipsis = this.accept("..."))) {
      const position = this.lexer.position;
      const name = this.identifier();
      formals.push({ name, position, fallback: this.accept("?") ? this.expression() : undefined });
      if (!this.accept(",")) break;
    }
    if (!this.accept("}")) throw unexpected(this.lexer, ellipsis ? "'}'" : "',' or '}'");
    return { formals: sortByName(trimmed(formals)), ellipsis };
  }

  private pipeline(): Expression {
    const first = this.operation(Precedence.Implication);
    const { token, position } = this.lexer;
    if (token !== "|>" && token !== "<|") return first;
    if (!this.nix.settings.experimentalFeatures.includes("pipe-operators")) {
      throw new EvalError("syntax", `'${token}' needs the experimental feature 'pipe-operators'`, {
        position,
        hint: "pass --extra-experimental-features pipe-operators",
      });
    }
    const stages = [first];
    while (this.accept(token)) stages.push(this.operation(Precedence.Implication));
    if (token === "<|") stages.reverse();
    return stages.reduce((argument, callee) => callOf(callee, [argument], callee.position));
  }

  /** An expression whose operators all bind at least this tightly. */
  private operation(minimum: Precedence): Expression {
    const lexer = this.lexer;
    let left = this.operand();
    for (let precedence; (precedence = precedenceOf(lexer.token)) >= minimum;) {
      const { token, position } = lexer;
      if (formsChain(token)) {
        const operands = [left];
        while (this.accept(token)) operands.push(this.operation(precedence + 1));
        left = { kind: "operation", position: left.position, operator: token, operands: trimmed(operands) };
      } else if (this.accept("?")) {
        left = { kind: "has", position, subject: left, path: this.attributePath() };
      } else {
        lexer.advance();
        left = binary(token, left, this.operation(precedence + 1), position);
        const compares = precedence === Precedence.Equality || precedence === Precedence.Comparison;
        if (compares && precedenceOf(lexer.token) === precedence) {
          throw unexpected(lexer, "parentheses, since comparisons do not chain");
        }
      }
    }
    return left;
  }

  private operand(): Expression {
    const { token, position } = this.lexer;
    if (token !== "!" && token !== "-") return this.application(position);
    this.lexer.advance();
    this.descend();
    const operand = this.operation(token === "!" ? Precedence.Not : Precedence.Negation);
    this.nesting--;
    return token === "!" ? negation(operand, position) : binary("-", literal(0, position), operand, position);
  }

  private application(position: Position): Expression {
    const callee = this.selection(false);
    if (callee === undefined) throw unexpected(this.lexer, "an expression");
    let argument = this.selection(true);
    if (argument === undefined) return callee;
    const args = [argument];
    while ((argument = this.selection(true)) !== undefined) args.push(argument);
    return callOf(callee, args.length === 1 ? args : trimmed(args), position);
  }

  /** `a`, `a.b` or `a.b or c`, if one starts here. */
  private selection(isArgument: boolean): Expression | undefined {
    const lexer = this.lexer;
    const position = lexer.position;
    const subject = this.atom(position);
    if (subject === undefined) return undefined;
    if (this.accept(".")) {
      const path = this.attributePath();
      return {
        kind: "select",
        position,
        subject,
        path,
        fallback: this.accept("or") ? this.fallback() : undefined,
      };
    }
    if (lexer.token !== "or") return subject;
    // Old code passes a function named `or`, which binds to whatever is before it.
    if (isArgument) {
      warnAt(
        this.nix,
        position,
        "Nix will change how 'or' parses as a name here; put it and its function in parentheses",
      );
    }
    const argument = variable("or", lexer.position);
    lexer.advance();
    return callOf(subject, [argument], position);
  }

  private fallback(): Expression {
    this.descend();
    const result = this.selection(true);
    if (result === undefined) throw unexpected(this.lexer, "an expression");
    this.nesting--;
    return result;
  }

  private atom(position: Position): Expression | undefined {
    switch (this.lexer.token) {
      case "(":
        this.lexer.advance();
        return this.expressionBefore(")");
      case "[":
        return this.list(position);
      case "{":
        return this.set(position, false);
      case "rec":
        this.lexer.advance();
        return this.set(position, true);
      case "let":
        this.lexer.advance();
        return {
          kind: "select",
          position,
          subject: this.set(position, true),
          path: ["body"],
          fallback: undefined,
        };
      default: {
        const result = readLeaf(this.nix, this.lexer, this.strings);
        if (result !== undefined) this.lexer.advance();
        return result;
      }
    }
  }

  private list(position: Position): Expression {
    const items: Expression[] = [];
    this.descend();
    this.lexer.advance();
    for (let item; (item = this.selection(true)) !== undefined;) items.push(item);
    this.expect("]");
    this.nesting--;
    return { kind: "list", position, items: trimmed(items) };
  }

  private set(position: Position, recursive: boolean): AttrsExpression {
    this.expect("{");
    return this.bindings(emptySet(position, recursive), "}");
  }

  private bindings(set: AttrsExpression, closing: Token): AttrsExpression {
    while (!this.accept(closing)) {
      const position = this.lexer.position;
      if (this.accept("inherit")) {
        this.inherit(set);
      } else {
        const path = this.attributePath(closing === "in" ? "a name or 'in'" : "a name or '}'");
        this.expect("=");
        this.collector.define(set, path, this.expressionBefore(";"), position);
      }
    }
    set.bindings = trimmed(set.bindings);
    return set;
  }

  private inherit(set: AttrsExpression): void {
    const from = this.accept("(") ? this.expressionBefore(")") : undefined;
    while (!this.accept(";")) {
      const position = this.lexer.position;
      const name = this.attributeName("a name or ';'");
      if (typeof name !== "string") throw computedName("inherit", position);
      const value = from ?? variable(name, position);
      this.collector.add(set, { kind: from ? "inherit-from" : "inherit", name, position, value });
    }
  }

  private attributePath(expected = "a name"): AttributeName[] {
    const path = [this.attributeName(expected)];
    while (this.accept(".")) path.push(this.attributeName("a name"));
    return path.length === 1 ? path : trimmed(path);
  }

  private attributeName(expected: string): AttributeName {
    const lexer = this.lexer;
    const { token, word } = lexer;
    if (token === "identifier" || token === "or") {
      lexer.advance();
      return word;
    }
    if (token !== '"' && token !== "${") throw unexpected(lexer, expected);
    const name = token === '"' ? this.strings.quoted() : this.embedded();
    lexer.advance();
    return name.kind === "literal" && typeof name.value === "string" ? this.words.spelt(name.value) : name;
  }
}

function computedName(form: string, position: Position): EvalError {
  return new EvalError("syntax", `a dynamic attribute name is not allowed in '${form}'`, { position });
}

function refuseDuplicates(formals: readonly Formal[], parameter: string | undefined): void {
  for (let i = 0; i < formals.length; i++) {
    const { name, position } = formals[i]!;
    if (name === parameter || (i > 0 && name === formals[i - 1]!.name)) {
      throw new EvalError("syntax", `duplicate function argument '${name}'`, { position });
    }
  }
}
