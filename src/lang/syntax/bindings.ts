// Gathers the bindings of a set or a `let`: nests `a.b = …`, merges sets and refuses duplicates.
import { sortInPlace } from "../../system/text/sorting.ts";
import { EvalError } from "../errors.ts";
import { quoteName } from "../printers/literals.ts";
import { describePlace, type Position, type SourceTable } from "../sources.ts";
import type { AttributeName, AttrsExpression, Binding, DynamicBinding, Expression } from "./tree.ts";

/** Shared by the many sets that have none, so it is replaced before anything is added. */
const noDynamicBindings: DynamicBinding[] = [];

/** Sets with more bindings than this get a table to find duplicates. */
const scanLimit = 32;

export function emptySet(position: Position, recursive: boolean): AttrsExpression {
  return { kind: "attrs", position, recursive, bindings: [], dynamic: noDynamicBindings };
}

export function sortByName<T extends { name: string }>(items: T[]): T[] {
  return sortInPlace(items, (a, b) => a.name < b.name);
}

export class BindingCollector {
  private readonly tables = new Map<AttrsExpression, Map<string, Binding>>();

  constructor(private readonly sources: SourceTable) {}

  /** Adds `path = value;`. */
  define(set: AttrsExpression, path: readonly AttributeName[], value: Expression, position: Position): void {
    for (let i = path.length - 1; i > 0; i--) {
      const nested = emptySet(position, false);
      this.defineOne(nested, path[i]!, value, position);
      value = nested;
    }
    this.defineOne(set, path[0]!, value, position);
  }

  /** Two sets under one name are merged. As in Nix, only the first one's `rec` counts. */
  add(set: AttrsExpression, binding: Binding, prefix = ""): void {
    const existing = this.find(set, binding.name);
    if (existing === undefined) {
      set.bindings.push(binding);
      if (set.bindings.length > scanLimit) this.tableOf(set).set(binding.name, binding);
      return;
    }
    const path = prefix + quoteName(binding.name);
    const [target, addition] = [setIn(existing), setIn(binding)];
    if (target === undefined || addition === undefined) {
      const first = describePlace(this.sources.locate(existing.position));
      throw new EvalError("duplicate-attribute", `attribute '${path}' is already defined at ${first}`, {
        position: binding.position,
        hint: "remove or rename one of the two",
      });
    }
    for (const each of addition.bindings) this.add(target, each, `${path}.`);
    for (const each of addition.dynamic) addDynamic(target, each);
  }

  private defineOne(set: AttrsExpression, name: AttributeName, value: Expression, position: Position): void {
    if (typeof name !== "string") return addDynamic(set, { name, position, value });
    for (let inner = value; inner.kind === "lambda"; inner = inner.body) {
      inner.name = name;
      inner.boundAt = position;
    }
    this.add(set, { kind: "plain", name, position, value });
  }

  private find(set: AttrsExpression, name: string): Binding | undefined {
    const bindings = set.bindings;
    if (bindings.length > scanLimit) return this.tableOf(set).get(name);
    for (let i = 0; i < bindings.length; i++) if (bindings[i]!.name === name) return bindings[i];
    return undefined;
  }

  private tableOf(set: AttrsExpression): Map<string, Binding> {
    let table = this.tables.get(set);
    if (table === undefined) {
      table = new Map(set.bindings.map((binding) => [binding.name, binding]));
      this.tables.set(set, table);
    }
    return table;
  }
}

function addDynamic(set: AttrsExpression, binding: DynamicBinding): void {
  if (set.dynamic === noDynamicBindings) set.dynamic = [binding];
  else set.dynamic.push(binding);
}

function setIn({ kind, value }: Binding): AttrsExpression | undefined {
  return kind === "plain" && value.kind === "attrs" ? value : undefined;
}
