// Prints a resolved syntax tree as `nix-instantiate --parse` does.
import type {
  AttributeName,
  Binding,
  Expression,
  LambdaExpression,
  Literal,
  Operation,
} from "../syntax/tree.ts";
import { resolvePath, resolvePathStart } from "../values/paths.ts";
import { Float } from "../values/values.ts";
import { formatGeneral } from "./float.ts";
import { quoteName, quoteString } from "./literals.ts";

export function printSyntax(node: Expression): string {
  switch (node.kind) {
    case "literal":
      return printLiteral(node);
    case "path":
      return resolvePath(node.directory, node.written);
    case "variable":
      return quoteName(node.name);
    case "position":
      return "__curPos";
    case "interpolation": {
      const { pathStart: path, parts } = node;
      const start = path ? [resolvePathStart(path.directory, path.written)] : [];
      return `(${[...start, ...parts.map(printSyntax)].join(" + ")})`;
    }
    case "list":
      return `[ ${node.items.map((item) => `(${printSyntax(item)}) `).join("")}]`;
    case "attrs": {
      const dynamic = node.dynamic.map(({ name, value }) => `${printName(name)} = ${printSyntax(value)}; `);
      return `${node.recursive ? "rec " : ""}{ ${printBindings(node.bindings)}${dynamic.join("")}}`;
    }
    case "select": {
      const fallback = node.fallback ? ` or (${printSyntax(node.fallback)})` : "";
      return `(${printSyntax(node.subject)}).${node.path.map(printName).join(".")}${fallback}`;
    }
    case "has":
      return `((${printSyntax(node.subject)}) ? ${node.path.map(printName).join(".")})`;
    case "lambda":
      return `(${printParameters(node)}: ${printSyntax(node.body)})`;
    case "call": {
      const callee = printSyntax(node.callee);
      return `(${node.callee.kind === "call" ? callee.slice(1, -1) : callee} ${node.args.map(printSyntax).join(" ")})`;
    }
    case "let":
      return `(let ${printBindings(node.bindings)}in ${printSyntax(node.body)})`;
    case "with":
      return `(with ${printSyntax(node.scope)}; ${printSyntax(node.body)})`;
    case "if":
      return `(if ${printSyntax(node.condition)} then ${printSyntax(node.then)} else ${printSyntax(node.otherwise)})`;
    case "assert":
      return `assert ${printSyntax(node.condition)}; ${printSyntax(node.body)}`;
    case "not":
      return `(! ${printSyntax(node.operand)})`;
    case "operation":
      return printOperation(node);
  }
}

function printLiteral({ value }: Literal): string {
  if (typeof value === "string") return quoteString(value);
  return value instanceof Float ? formatGeneral(value.value) : String(value);
}

function printName(name: AttributeName): string {
  return typeof name === "string" ? quoteName(name) : `"\${${printSyntax(name)}}"`;
}

function printOperation({ operator, operands }: Operation): string {
  const printed = operands.map(printSyntax);
  if (operator === "++" || operator === "//" || operator === "->") {
    return printed.reduceRight((right, left) => `(${left} ${operator} ${right})`);
  }
  return printed.reduce((left, right) => `(${left} ${operator} ${right})`);
}

function printParameters({ parameter, pattern }: LambdaExpression): string {
  if (pattern === undefined) return parameter ?? "";
  const formals = pattern.formals.map(({ name, fallback }) =>
    fallback ? `${name} ? ${printSyntax(fallback)}` : name,
  );
  return `{ ${[...formals, ...(pattern.ellipsis ? ["..."] : [])].join(", ")} }${parameter ? ` @ ${parameter}` : ""}`;
}

/** Inherited names come first, grouped by their source in the order of the text. */
function printBindings(bindings: readonly Binding[]): string {
  let inherited = "";
  let plain = "";
  const bySource = new Map<Expression, string>();
  for (const { kind, name, value } of bindings) {
    if (kind === "plain") plain += `${quoteName(name)} = ${printSyntax(value)}; `;
    else if (kind === "inherit") inherited += ` ${quoteName(name)}`;
    else bySource.set(value, `${bySource.get(value) ?? ""} ${quoteName(name)}`);
  }
  const groups = [...bySource]
    .sort(([a], [b]) => a.position - b.position)
    .map(([source, names]) => `inherit (${printSyntax(source)})${names}; `);
  return (inherited && `inherit${inherited}; `) + groups.join("") + plain;
}
