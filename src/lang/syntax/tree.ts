// The syntax tree. The parser builds it, and the resolver fills in where each variable lives.
import type { Position } from "../sources.ts";
import type { Float, Integer } from "../values/values.ts";

export type Expression =
  | Literal
  | PathLiteral
  | Variable
  | Interpolation
  | ListExpression
  | AttrsExpression
  | Select
  | HasAttribute
  | LambdaExpression
  | Call
  | Let
  | With
  | If
  | Assert
  | Not
  | Operation
  | CurrentPosition;

interface Node<Kind extends string> {
  readonly kind: Kind;
  readonly position: Position;
}

export interface Literal extends Node<"literal"> {
  readonly value: Integer | Float | string;
}

/** A path without `${…}`, or the start of one with. */
export interface PathLiteral extends Node<"path"> {
  /** With the home folder in the place of `~`. */
  readonly written: string;
  /** Where a relative one starts. */
  readonly directory: string;
}

/** The `with` expressions around a variable, from the inside out. */
export interface WithChain {
  /** How many scopes further out the next one is. */
  readonly distance: number;
  readonly outer: WithChain | undefined;
}

export interface Variable extends Node<"variable"> {
  readonly name: string;
  /** How many scopes out it is, or the innermost `with` is. It is -1 for a builtin. */
  depth: number;
  slot: number;
  /** Present if only a `with` can provide it. */
  withs: WithChain | undefined;
}

/** A string or path with `${…}` in it. */
export interface Interpolation extends Node<"interpolation"> {
  /** For a path, the text before the first part. */
  readonly pathStart: PathLiteral | undefined;
  readonly parts: readonly Expression[];
}

export interface ListExpression extends Node<"list"> {
  readonly items: readonly Expression[];
}

/** `name = value;`, `inherit name;` (the value is that variable) or `inherit (value) name;`. */
export interface Binding {
  readonly kind: "plain" | "inherit" | "inherit-from";
  readonly name: string;
  readonly position: Position;
  /** The names of one `inherit (…)` share this very node. */
  readonly value: Expression;
}

export interface DynamicBinding {
  readonly name: Expression;
  readonly position: Position;
  readonly value: Expression;
}

export interface AttrsExpression extends Node<"attrs"> {
  readonly recursive: boolean;
  /** The resolver sorts them by name. */
  bindings: Binding[];
  dynamic: DynamicBinding[];
}

export type AttributeName = string | Expression;

export interface Select extends Node<"select"> {
  readonly subject: Expression;
  readonly path: readonly AttributeName[];
  readonly fallback: Expression | undefined;
}

export interface HasAttribute extends Node<"has"> {
  readonly subject: Expression;
  readonly path: readonly AttributeName[];
}

export interface Formal {
  readonly name: string;
  readonly position: Position;
  readonly fallback: Expression | undefined;
}

export interface Pattern {
  /** Sorted by name. */
  readonly formals: readonly Formal[];
  readonly ellipsis: boolean;
}

export interface LambdaExpression extends Node<"lambda"> {
  /** The name of the whole argument. */
  readonly parameter: string | undefined;
  readonly pattern: Pattern | undefined;
  readonly body: Expression;
  /** The attribute that it is bound to, and where that binding is. */
  name: string | undefined;
  boundAt: Position;
}

/** A call. As in Nix, `-`, `*`, `/`, `<` and `<name>` are calls of `__sub` and the like. */
export interface Call extends Node<"call"> {
  readonly callee: Expression;
  readonly args: readonly Expression[];
}

export interface Let extends Node<"let"> {
  /** The resolver sorts them by name. */
  readonly bindings: Binding[];
  readonly body: Expression;
}

export interface With extends Node<"with"> {
  readonly scope: Expression;
  readonly body: Expression;
}

export interface If extends Node<"if"> {
  readonly condition: Expression;
  readonly then: Expression;
  readonly otherwise: Expression;
}

export interface Assert extends Node<"assert"> {
  readonly condition: Expression;
  /** Where the condition's text starts and ends, to quote it. */
  readonly span: readonly [Position, Position];
  readonly body: Expression;
}

export interface Not extends Node<"not"> {
  readonly operand: Expression;
}

export type Operator = "==" | "!=" | "&&" | "||" | "->" | "//" | "++" | "+";

/** A run of one operator is one node, so that a long chain needs no deep recursion. */
export interface Operation extends Node<"operation"> {
  readonly operator: Operator;
  /** Two or more. */
  readonly operands: readonly Expression[];
}

export type CurrentPosition = Node<"position">;
