// Finds the scope and slot of every variable, and reports those that nothing can define.
import { onlySlot } from "../machine/env.ts";
import { EvalError } from "../errors.ts";
import type { Lazy } from "../values/values.ts";
import { sortByName } from "./bindings.ts";
import type { AttributeName, AttrsExpression, Binding, Expression, LambdaExpression } from "./tree.ts";
import type { Let, Variable, With, WithChain } from "./tree.ts";

interface Declaration {
  readonly level: number;
  readonly slot: number;
  readonly shadowed: Declaration | undefined;
}

/** The binding of a `let` whose scope needs no array of slots. */
export function loneBinding(bindings: readonly Binding[]): Binding | undefined {
  return bindings.length === 1 && bindings[0]!.kind !== "inherit-from" ? bindings[0] : undefined;
}

export function undefinedVariable(
  { name, position }: Pick<Variable, "name" | "position">,
  among: () => Iterable<string>,
): EvalError {
  return new EvalError("undefined-variable", `undefined variable '${name}'`, {
    position,
    misspelt: { name, among },
  });
}

/** `outer` names the slots of a scope around the expression, as `scopedImport` and the repl have. */
export function resolve(
  tree: Expression,
  globals: ReadonlyMap<string, Lazy>,
  outer: readonly string[],
): void {
  const resolver = new Resolver(globals);
  outer.forEach((name, slot) => resolver.declare(name, slot));
  resolver.visit(tree);
}

class Resolver {
  private readonly declarations = new Map<string, Declaration | undefined>();
  private level = 0;
  private withLevel = 0;
  private withs: WithChain | undefined = undefined;

  constructor(private readonly globals: ReadonlyMap<string, Lazy>) {}

  declare(name: string, slot: number): void {
    this.declarations.set(name, { level: this.level, slot, shadowed: this.declarations.get(name) });
  }

  private forget(name: string): void {
    this.declarations.set(name, this.declarations.get(name)!.shadowed);
  }

  visit(node: Expression): void {
    switch (node.kind) {
      case "literal":
      case "path":
      case "position":
        return;
      case "variable":
        return this.variable(node);
      case "select":
        if (node.fallback !== undefined) this.visit(node.fallback);
        this.visit(node.subject);
        return this.visitAll(node.path);
      case "call":
        this.visit(node.callee);
        return this.visitAll(node.args);
      case "attrs":
        return this.attrs(node);
      case "list":
        return this.visitAll(node.items);
      case "interpolation":
        return this.visitAll(node.parts);
      case "operation":
        return this.visitAll(node.operands);
      case "lambda":
        return this.lambda(node);
      case "let":
        return this.let(node);
      case "with":
        return this.with(node);
      case "if":
        return this.visitAll([node.condition, node.then, node.otherwise]);
      case "assert":
        return this.visitAll([node.condition, node.body]);
      case "has":
        this.visit(node.subject);
        return this.visitAll(node.path);
      case "not":
        return this.visit(node.operand);
    }
  }

  private visitAll(nodes: readonly AttributeName[]): void {
    for (let i = 0; i < nodes.length; i++) {
      const node = nodes[i]!;
      if (typeof node !== "string") this.visit(node);
    }
  }

  private variable(node: Variable): void {
    const declaration = this.declarations.get(node.name);
    if (declaration !== undefined) {
      node.depth = this.level - declaration.level;
      node.slot = declaration.slot;
    } else if (!this.globals.has(node.name)) {
      if (this.withs === undefined) throw undefinedVariable(node, () => this.namesInScope());
      node.depth = this.level - this.withLevel;
      node.withs = this.withs;
    }
  }

  private namesInScope(): string[] {
    const declared = [...this.declarations].filter(([, declaration]) => declaration !== undefined);
    return [...declared.map(([name]) => name), ...this.globals.keys()];
  }

  private lambda({ parameter, pattern, body }: LambdaExpression): void {
    const formals = pattern?.formals ?? [];
    this.level++;
    for (let slot = 0; slot < formals.length; slot++) this.declare(formals[slot]!.name, slot);
    if (parameter !== undefined) this.declare(parameter, pattern ? formals.length : onlySlot);
    for (const { fallback } of formals) if (fallback !== undefined) this.visit(fallback);
    this.visit(body);
    if (parameter !== undefined) this.forget(parameter);
    for (const { name } of formals) this.forget(name);
    this.level--;
  }

  private attrs({ recursive, bindings, dynamic }: AttrsExpression): void {
    if (recursive) this.open(bindings, false);
    else this.values(sortByName(bindings), false);
    for (const { name, value } of dynamic) this.visitAll([name, value]);
    if (recursive) this.close(bindings);
  }

  private let({ bindings, body }: Let): void {
    this.open(bindings, loneBinding(bindings) !== undefined);
    this.visit(body);
    this.close(bindings);
  }

  /** Enters a scope whose variables see each other, except that `inherit x` sees the `x` outside. */
  private open(bindings: Binding[], isLone: boolean): void {
    sortByName(bindings);
    this.level++;
    for (const { kind, value } of bindings) if (kind === "inherit") this.visit(value);
    for (let i = 0; i < bindings.length; i++) {
      this.declare(bindings[i]!.name, isLone ? onlySlot : i);
    }
    this.values(bindings, true);
  }

  private close(bindings: readonly Binding[]): void {
    for (const { name } of bindings) this.forget(name);
    this.level--;
  }

  private values(bindings: readonly Binding[], skipInherited: boolean): void {
    let sources: Set<Expression> | undefined;
    for (let i = 0; i < bindings.length; i++) {
      const { kind, value } = bindings[i]!;
      if (kind === "inherit-from") (sources ??= new Set()).add(value);
      else if (kind === "plain" || !skipInherited) this.visit(value);
    }
    if (sources !== undefined) this.visitAll([...sources]);
  }

  private with({ scope, body }: With): void {
    const { withs, withLevel } = this;
    this.visit(scope);
    this.withLevel = ++this.level;
    this.withs = { distance: this.level - withLevel, outer: withs };
    this.visit(body);
    this.level--;
    this.withLevel = withLevel;
    this.withs = withs;
  }
}
