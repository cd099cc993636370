// How tightly each operator binds, and the tree that it stands for.
import type { Position } from "../sources.ts";
import type { Token } from "./lexer.ts";
import type { Expression, Operator, Variable } from "./tree.ts";

export const enum Precedence {
  None,
  Implication,
  Or,
  And,
  Equality,
  Comparison,
  Update,
  Not,
  Sum,
  Product,
  Concatenation,
  Has,
  Negation,
}

export function precedenceOf(token: Token): Precedence {
  // prettier-ignore
  switch (token) {
    case ";": return Precedence.None;
    case "++": return Precedence.Concatenation;
    case "+": case "-": return Precedence.Sum;
    case "//": return Precedence.Update;
    case "==": case "!=": return Precedence.Equality;
    case "&&": return Precedence.And;
    case "||": return Precedence.Or;
    case "->": return Precedence.Implication;
    case "?": return Precedence.Has;
    case "*": case "/": return Precedence.Product;
    case "<": case "<=": case ">": case ">=": return Precedence.Comparison;
    default: return Precedence.None;
  }
}

/** Whether `a ∘ b ∘ c` is one node. */
export function formsChain(token: Token): token is Operator {
  return (
    token === "++" || token === "+" || token === "//" || token === "&&" || token === "||" || token === "->"
  );
}

/** An array that was pushed to has room for 16 more, which would double the size of the tree. */
export function trimmed<T>(items: T[]): T[] {
  return items.slice();
}

export function variable(name: string, position: Position): Variable {
  return { kind: "variable", position, name, depth: -1, slot: 0, withs: undefined };
}

export function callOf(callee: Expression, args: readonly Expression[], position: Position): Expression {
  return { kind: "call", position, callee, args };
}

export function negation(operand: Expression, position: Position): Expression {
  return { kind: "not", position, operand };
}

/** An operator that forms no chain. Nix code can shadow `__sub` and the like, and some does. */
export function binary(token: Token, left: Expression, right: Expression, position: Position): Expression {
  if (token === "==" || token === "!=") {
    return { kind: "operation", position, operator: token, operands: [left, right] };
  }
  const name = token === "-" ? "__sub" : token === "*" ? "__mul" : token === "/" ? "__div" : "__lessThan";
  const swapped = token === ">" || token === "<=";
  const call = callOf(variable(name, position), swapped ? [right, left] : [left, right], position);
  return token === "<=" || token === ">=" ? negation(call, position) : call;
}
