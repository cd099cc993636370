// Lays a resolved tree out as instructions. The tree can then go, while it is still cheap to collect.
import { Attrs } from "../values/attrs.ts";
import { onlySlot } from "../machine/env.ts";
import type { Position } from "../sources.ts";
import { loneBinding } from "../syntax/resolver.ts";
import type * as tree from "../syntax/tree.ts";
import type { Lazy, List } from "../values/values.ts";
import type { Assembler } from "./assembler.ts";
import {
  absent,
  type Address,
  Assert,
  Child,
  Constant,
  Dynamic,
  Formal,
  Head,
  Inherited,
  Lambda,
  Lookup,
  Members,
  Op,
  PathLiteral,
  Pattern,
  Select,
  Sequence,
  Variable,
  WithVariable,
} from "./instructions.ts";

const emptyList: List = [];
const mostArguments = 3;

const chains = {
  "&&": Op.And,
  "||": Op.Or,
  "->": Op.Implication,
  "+": Op.Sum,
  "++": Op.Concatenation,
  "//": Op.Update,
} as const;

/** While a scope is being filled, its slots from this one on cannot be read. */
type FirstUnset = (slot: number) => number;

const lastSlot = 2 ** 30 - 1;
const allSet: FirstUnset = () => lastSlot;
const inOrder: FirstUnset = (slot) => slot;
const noneSet: FirstUnset = () => 0;

export class Compiler {
  /** For each scope around the node, where the addresses of its members start, if it has any. */
  private readonly scopes: Address[] = [absent];
  /** Whether a set with `__overrides` has been met, which can change what a variable means. */
  private mayOverride = false;

  constructor(
    private readonly out: Assembler,
    private readonly globals: ReadonlyMap<string, Lazy>,
    private readonly builtins: ReadonlyMap<string, Lazy>,
  ) {}

  compile(node: tree.Expression): Address {
    const { position } = node;
    switch (node.kind) {
      case "variable":
        return this.variable(node, lastSlot);
      case "literal":
        return this.constant(Op.Constant, position, node.value);
      case "path":
        return this.path(node);
      case "select":
        return this.select(node);
      case "call":
        return this.call(node);
      case "attrs":
        return this.attrs(node);
      case "list":
        return this.list(node);
      case "interpolation":
        return this.interpolation(node);
      case "operation":
        return this.operation(node);
      case "lambda":
        return this.lambda(node);
      case "let":
        return this.let(node);
      case "with":
        return this.with(node);
      case "if":
        return this.children(Op.If, position, [node.condition, node.then, node.otherwise]);
      case "assert":
        return this.assert(node);
      case "has":
        return this.sequence(Op.Has, position, [node.subject, ...node.path]);
      case "not":
        return this.children(Op.Not, position, [node.operand]);
      case "position":
        return this.out.node(Op.CurrentPosition, position, Head.Size);
    }
  }

  /** The value of a literal, of a builtin, or of `builtins.name`. */
  private constantOf(node: tree.Expression): Lazy | undefined {
    switch (node.kind) {
      case "literal":
        return node.value;
      case "variable":
        return node.depth < 0 ? this.globals.get(node.name) : undefined;
      case "list":
        return node.items.length === 0 ? emptyList : undefined;
      case "attrs":
        return node.bindings.length + node.dynamic.length === 0 ? Attrs.empty : undefined;
      case "select": {
        const subject = node.subject.kind === "variable" ? this.constantOf(node.subject) : undefined;
        const name = node.path.length === 1 ? node.path[0] : undefined;
        const isBuiltins = subject === this.globals.get("builtins");
        return isBuiltins && typeof name === "string" ? this.builtins.get(name) : undefined;
      }
      default:
        return undefined;
    }
  }

  private constant(operation: Op, position: Position, value: Lazy): Address {
    const at = this.out.node(operation, position, Constant.Size);
    this.out.set(at + Constant.Value, this.out.constant(value));
    return at;
  }

  private path({ position, written }: tree.PathLiteral): Address {
    const { out } = this;
    const at = out.node(Op.Path, position, PathLiteral.Size);
    out.set(at + PathLiteral.Written, out.constant(written));
    out.set(at + PathLiteral.Located, out.emptyConstant());
    return at;
  }

  private children(operation: Op, position: Position, children: readonly tree.Expression[]): Address {
    const at = this.out.node(operation, position, Child.First + children.length);
    for (let i = 0; i < children.length; i++) this.out.set(at + Child.First + i, this.compile(children[i]!));
    return at;
  }

  private sequence(operation: Op, position: Position, items: readonly tree.AttributeName[]): Address {
    const at = this.sequenceOf(operation, position, items.length);
    for (let i = 0; i < items.length; i++) {
      const item = items[i]!;
      const address =
        typeof item === "string" ? this.lookup(Op.Name, position, Lookup.Size, item) : this.compile(item);
      this.out.set(at + Sequence.Items + i, address);
    }
    return at;
  }

  private sequenceOf(operation: Op, position: Position, count: number): Address {
    const at = this.out.node(operation, position, Sequence.Items + count);
    this.out.set(at + Sequence.Count, count);
    return at;
  }

  private lookup(operation: Op, position: Position, size: number, name: string): Address {
    const at = this.out.node(operation, position, size);
    this.out.set(at + Lookup.Name, this.out.constant(name));
    return at;
  }

  private variable({ name, position, depth, slot, withs }: tree.Variable, firstUnset: number): Address {
    const { out } = this;
    if (depth < 0) return this.constant(Op.Constant, position, this.globals.get(name) as Lazy);
    if (withs !== undefined) {
      const at = this.lookup(Op.WithVariable, position, WithVariable.Size, name);
      out.set(at + WithVariable.Depth, depth);
      out.set(at + WithVariable.Chain, out.constant(withs));
      return at;
    }
    const at = out.node(
      depth > 0 || slot < firstUnset ? Op.Variable : Op.LateVariable,
      position,
      Variable.Size,
    );
    out.set(at + Variable.Depth, depth);
    out.set(at + Variable.Slot, slot);
    out.set(at + Variable.Definition, this.scopes[this.scopes.length - 1 - depth]! + Math.max(slot, 0));
    return at;
  }

  /** An expression that is delayed while its scope is being filled. */
  private definition(node: tree.Expression, name: number, firstUnset: number): Address {
    return this.out.label(
      node.kind === "variable" ? this.variable(node, firstUnset) : this.compile(node),
      name,
    );
  }

  private select(node: tree.Select): Address {
    const { out } = this;
    const { subject, path, fallback, position } = node;
    const constant = this.constantOf(node);
    if (constant !== undefined) return this.constant(Op.Constant, position, constant);
    if (fallback !== undefined) return this.sequence(Op.SelectOr, position, [subject, ...path, fallback]);
    let result = this.compile(subject);
    for (let i = 0; i < path.length; i++) {
      const name = path[i]!;
      const inner = result;
      if (typeof name === "string") {
        result = this.lookup(Op.Select, position, Select.Size, name);
        out.set(result + Select.Subject, inner);
      } else {
        result = out.node(Op.SelectComputed, position, Child.Second + 1);
        out.set(result + Child.First, inner);
        out.set(result + Child.Second, this.compile(name));
      }
    }
    return result;
  }

  private call({ callee, args, position }: tree.Call): Address {
    let result = this.compile(callee);
    for (let first = 0; first < args.length; first += mostArguments) {
      const count = Math.min(mostArguments, args.length - first);
      const at = this.sequenceOf(Op.Call, position, 1 + count);
      this.out.set(at + Sequence.Items, result);
      for (let i = 0; i < count; i++)
        this.out.set(at + Sequence.Items + 1 + i, this.compile(args[first + i]!));
      result = at;
    }
    return result;
  }

  /** One array serves every evaluation of a list of constants, which also lets `removeAttrs` recognise it. */
  private list({ items, position }: tree.ListExpression): Address {
    if (items.length === 0) return this.constant(Op.Constant, position, emptyList);
    const values = new Array<Lazy>(items.length);
    for (let i = 0; i < items.length; i++) {
      const value = this.constantOf(items[i]!);
      if (value === undefined) return this.sequence(Op.List, position, items);
      values[i] = value;
    }
    return this.constant(Op.ConstantList, position, values);
  }

  private interpolation({ parts, pathStart, position }: tree.Interpolation): Address {
    if (pathStart === undefined) return this.sequence(Op.Interpolation, position, parts);
    return this.sequence(Op.PathInterpolation, position, [
      { kind: "literal", position, value: pathStart.written },
      ...parts,
    ]);
  }

  private operation({ operator, operands, position }: tree.Operation): Address {
    if (operator === "==") return this.children(Op.Equal, position, operands);
    if (operator === "!=") return this.children(Op.NotEqual, position, operands);
    return this.sequence(chains[operator], position, operands);
  }

  private assert({ condition, body, span, position }: tree.Assert): Address {
    const { out } = this;
    const at = out.node(Op.Assert, position, Assert.Size);
    out.set(at + Assert.Condition, this.compile(condition));
    out.set(at + Assert.Body, this.compile(body));
    out.setPosition(at + Assert.Start, span[0]);
    out.setPosition(at + Assert.End, span[1]);
    return at;
  }

  private lambda({ position, parameter, pattern, body, name, boundAt }: tree.LambdaExpression): Address {
    const { out } = this;
    const at = out.node(Op.Lambda, position, Lambda.Size);
    out.set(at + Lambda.Code, out.emptyConstant());
    out.set(at + Lambda.Name, out.optionalConstant(name));
    if (name !== undefined) out.setPosition(at + Lambda.BoundAt, boundAt);
    out.set(at + Lambda.Parameter, out.optionalConstant(parameter));
    this.scopes.push(absent);
    if (pattern !== undefined) out.set(at + Lambda.Pattern, this.pattern(pattern));
    return this.body(at, Lambda.Body, body);
  }

  private with({ position, scope, body }: tree.With): Address {
    const at = this.out.node(Op.With, position, Child.Second + 1);
    this.out.set(at + Child.First, this.compile(scope));
    this.scopes.push(absent);
    return this.body(at, Child.Second, body);
  }

  /** Ends a node with the last expression of the scope that it opened. */
  private body(at: Address, field: number, body: tree.Expression): Address {
    this.out.set(at + field, this.compile(body));
    this.scopes.pop();
    return at;
  }

  private pattern({ formals, ellipsis }: tree.Pattern): Address {
    const { out } = this;
    const at = out.reserve(Pattern.Formals + formals.length * Formal.Size);
    out.set(at + Pattern.Ellipsis, Number(ellipsis));
    out.set(at + Pattern.Count, formals.length);
    for (let slot = 0; slot < formals.length; slot++) {
      const { name, position, fallback } = formals[slot]!;
      const formal = at + Pattern.Formals + slot * Formal.Size;
      const label = out.constant(name);
      out.set(formal + Formal.Name, label);
      out.setPosition(formal + Formal.Position, position);
      if (fallback !== undefined) out.set(formal + Formal.Fallback, this.definition(fallback, label, slot));
    }
    return at;
  }

  private let({ bindings, body, position }: tree.Let): Address {
    const { out } = this;
    const only = loneBinding(bindings);
    if (only === undefined) {
      const at = out.node(Op.Let, position, Members.Items + bindings.length);
      this.scopes.push(at + Members.Items);
      this.members(at, bindings, inOrder);
      return this.body(at, Members.Rest, body);
    }
    const at = out.node(Op.LetOne, position, Child.Second + 1);
    this.scopes.push(at + Child.First);
    out.set(at + Child.First, this.definition(only.value, out.constant(only.name), onlySlot));
    return this.body(at, Child.Second, body);
  }

  private attrs({ recursive, bindings, dynamic, position }: tree.AttrsExpression): Address {
    const { out } = this;
    const count = bindings.length;
    if (count + dynamic.length === 0) return this.constant(Op.Constant, position, Attrs.empty);
    const isOverridden = recursive && bindings.some((binding) => binding.name === "__overrides");
    this.mayOverride ||= isOverridden;
    const operation = isOverridden ? Op.OverriddenAttrs : recursive ? Op.RecursiveAttrs : Op.Attrs;
    const at = out.node(operation, position, Members.Items + 3 * count);
    out.set(at + Members.Literal, out.emptyConstant());
    if (recursive) this.scopes.push(at + Members.Items);
    // A member must not copy a slot that `__overrides` may replace.
    this.members(at, bindings, isOverridden ? noneSet : recursive ? inOrder : allSet);
    for (let i = 0; i < count; i++) {
      out.set(at + Members.Items + count + i, out.constant(bindings[i]!.name));
      out.setPosition(at + Members.Items + 2 * count + i, bindings[i]!.position);
    }
    this.dynamic(at + Members.Rest, dynamic);
    if (recursive) this.scopes.pop();
    return at;
  }

  private members(at: Address, bindings: readonly tree.Binding[], firstUnset: FirstUnset): void {
    const { out } = this;
    out.set(at + Members.Count, bindings.length);
    let sources: Map<tree.Expression, number> | undefined;
    for (let slot = 0; slot < bindings.length; slot++) {
      const binding = bindings[slot]!;
      const name = out.constant(binding.name);
      const member =
        binding.kind !== "inherit-from"
          ? this.definition(binding.value, name, firstUnset(slot))
          : isLexical(binding.value) && !this.mayOverride
            ? out.label(this.select(selectionOf(binding)), name)
            : out.label(this.inherited(binding, (sources ??= new Map())), name);
      out.set(at + Members.Items + slot, member);
    }
    if (sources !== undefined)
      out.set(at + Members.Sources, this.sources([...sources.keys()], firstUnset(0)));
  }

  /** `sources` numbers the expressions that are inherited from. */
  private inherited({ name, position, value }: tree.Binding, sources: Map<tree.Expression, number>): Address {
    if (!sources.has(value)) sources.set(value, sources.size);
    const at = this.lookup(Op.Inherited, position, Inherited.Size, name);
    this.out.set(at + Inherited.Source, sources.get(value)!);
    return at;
  }

  private sources(sources: readonly tree.Expression[], firstUnset: number): Address {
    const at = this.sequenceOf(Op.List, sources[0]!.position, sources.length);
    for (let i = 0; i < sources.length; i++)
      this.out.set(at + Sequence.Items + i, this.definition(sources[i]!, absent, firstUnset));
    return at;
  }

  /** Chains the bindings, from the field `link` on. */
  private dynamic(link: Address, bindings: readonly tree.DynamicBinding[]): void {
    const { out } = this;
    for (const { name, position, value } of bindings) {
      const at = out.reserve(Dynamic.Size);
      out.set(link, at);
      out.setPosition(at + Dynamic.Position, position);
      out.set(at + Dynamic.Name, this.compile(name));
      out.set(at + Dynamic.Value, this.compile(value));
      link = at + Dynamic.Next;
    }
  }
}

/** Such a source needs no thunk for the names that are inherited from it to share. */
function isLexical(source: tree.Expression): boolean {
  return source.kind === "variable" && source.withs === undefined;
}

function selectionOf({ name, position, value }: tree.Binding): tree.Select {
  return { kind: "select", position, subject: value, path: [name], fallback: undefined };
}
