// The values that a Nix file states outright, read from its syntax tree without evaluating anything.
import type { Position } from "../lang/sources.ts";
import { parseStandalone } from "../lang/syntax/standalone.ts";
import type { AttrsExpression, Expression } from "../lang/syntax/tree.ts";
import { resolvePath } from "../lang/values/paths.ts";
import { bufferToBytes, type ByteString, bytesToText, textToBytes } from "../system/text/bytes.ts";
import { FirnError, type SourcePosition } from "../system/errors.ts";

type Value =
  | { readonly type: "string"; readonly value: string }
  | { readonly type: "path"; readonly value: string }
  | { readonly type: "integer"; readonly value: number }
  | { readonly type: "Boolean"; readonly value: boolean }
  | { readonly type: "list"; readonly items: readonly Literal[] }
  | { readonly type: "set"; readonly attributes: ReadonlyMap<string, Literal> }
  | { readonly type: "function"; readonly formals: readonly string[] }
  | { readonly type: "float" | "null" | "computed value" };

interface File {
  readonly name: string;
  locate(position: Position): SourcePosition | undefined;
}

const text = (bytes: string): string => bytesToText(bytes as ByteString);
const article = (noun: string): string =>
  noun === "null" ? noun : `${noun === "integer" ? "an" : "a"} ${noun}`;

/** Parses a file that lies at `path`, and is called `name` in messages. */
export function parseLiteral(
  content: Uint8Array,
  path: string,
  name: string,
  experimentalFeatures: readonly string[],
): Literal {
  const rename = (position?: SourcePosition): SourcePosition | undefined =>
    position && { ...position, file: name };
  try {
    const { tree, locate } = parseStandalone(bufferToBytes(content), textToBytes(path), {
      experimentalFeatures,
    });
    return new Literal(tree, [], tree.position, [], { name, locate: (position) => rename(locate(position)) });
  } catch (error) {
    if (!(error instanceof FirnError)) throw error;
    const message = `cannot parse '${name}': ${error.message}`;
    throw FirnError.fromRecord({ ...error.toRecord(), message, position: rename(error.position) });
  }
}

/** An expression, which knows where it stands so that it can be blamed. */
export class Literal {
  constructor(
    private readonly expression: Expression,
    private readonly path: readonly string[],
    private readonly position: Position,
    /** The `rec` sets around it, from the inside out. */
    private readonly scopes: readonly AttrsExpression[],
    private readonly file: File,
  ) {}

  get value(): Value {
    return this.read(this.expression, this.scopes, new Set());
  }

  /** The value, which must have one of the types. */
  expect<Type extends Value["type"]>(...types: Type[]): Extract<Value, { type: Type }> {
    const { value } = this;
    if ((types as string[]).includes(value.type)) return value as Extract<Value, { type: Type }>;
    throw this.error(
      `must be ${types.map(article).join(" or ")}, but is ${article(value.type)}`,
      value.type === "computed value"
        ? "write it out: only the body of 'outputs' may use let, imports, calls or operators"
        : undefined,
    );
  }

  /** An error whose message goes on from this expression's name. */
  error(fault: string, hint?: string): FirnError {
    const subject = this.path.length > 0 ? `'${this.path.join(".")}' in ` : "";
    return new FirnError("invalid-flake", `${subject}'${this.file.name}' ${fault}`, {
      hint,
      position: this.file.locate(this.position),
    });
  }

  private read(expression: Expression, scopes: readonly AttrsExpression[], seen: Set<Expression>): Value {
    switch (expression.kind) {
      case "literal":
        return constant(expression.value);
      case "path":
        return { type: "path", value: text(resolvePath(expression.directory, expression.written)) };
      case "variable":
        return this.readVariable(expression.name, scopes, seen);
      case "lambda":
        return { type: "function", formals: expression.pattern?.formals.map(({ name }) => text(name)) ?? [] };
      case "list":
        return {
          type: "list",
          items: expression.items.map(
            (item) => new Literal(item, this.path, this.position, scopes, this.file),
          ),
        };
      case "attrs":
        return expression.dynamic.length > 0 ? { type: "computed value" } : this.readSet(expression, scopes);
      default:
        return { type: "computed value" };
    }
  }

  private readSet(set: AttrsExpression, outer: readonly AttrsExpression[]): Value {
    const attributes = set.bindings.map(({ kind, name, position, value }): [string, Literal] => {
      const scopes = set.recursive && kind !== "inherit" ? [set, ...outer] : outer;
      const expression: Expression =
        kind === "inherit-from"
          ? { kind: "select", position, subject: value, path: [name], fallback: undefined }
          : value;
      return [text(name), new Literal(expression, [...this.path, text(name)], position, scopes, this.file)];
    });
    return { type: "set", attributes: new Map(attributes) };
  }

  private readVariable(name: string, scopes: readonly AttrsExpression[], seen: Set<Expression>): Value {
    for (const [depth, scope] of scopes.entries()) {
      const binding = scope.bindings.find((candidate) => candidate.name === name);
      if (!binding) continue;
      if (binding.kind !== "plain" || seen.has(binding.value)) return { type: "computed value" };
      return this.read(binding.value, scopes.slice(depth), seen.add(binding.value));
    }
    if (name === "true" || name === "false") return { type: "Boolean", value: name === "true" };
    return { type: name === "null" ? "null" : "computed value" };
  }
}

function constant(value: unknown): Value {
  if (typeof value === "string") return { type: "string", value: text(value) };
  return typeof value === "object" ? { type: "float" } : { type: "integer", value: Number(value) };
}
