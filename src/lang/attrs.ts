// Attribute sets: sorted names in a shape that many sets share, beside an array of values.
import { noPosition, type Position } from "./sources.ts";
import type { Lazy, List } from "./values.ts";

/** Up to this many names, comparing them all beats a search or a table. */
const scanLimit = 24;

/** A set with at least this many names is not copied for a much smaller `//`. */
const layerMinimum = 64;
const layerRatio = 4;

/** The names of a set, in ascending order, and where each was defined. */
export class Shape {
  private table: Map<string, number> | undefined = undefined;
  private searches = 0;

  constructor(
    readonly names: readonly string[],
    private readonly positions: readonly Position[] | undefined = undefined,
  ) {}

  /** The index of a name, or -1. */
  indexOf(name: string): number {
    const names = this.names;
    if (names.length <= scanLimit) return names.indexOf(name);
    if (this.table !== undefined) return this.table.get(name) ?? -1;
    // Most sets are asked for a few names only, which would not repay a table.
    if (++this.searches > names.length >> 1) this.table = new Map(names.map((each, index) => [each, index]));
    const index = lowerBound(names, name, 0);
    return index < names.length && names[index] === name ? index : -1;
  }

  positionAt(index: number): Position {
    return this.positions === undefined ? noPosition : this.positions[index]!;
  }
}

/** The first index, from `low` on, whose name is not less than `name`. */
function lowerBound(names: readonly string[], name: string, low: number): number {
  let high = names.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (names[middle]! < name) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * An attribute set. The result of `large // small` is a layer over `large`, until something lists it.
 * `shape` and `slots` are the top layer alone, so only code that handles layers may read them.
 */
export class Attrs {
  static readonly empty = new Attrs(new Shape([]), []);

  constructor(
    public shape: Shape,
    public slots: List,
    private below: Attrs | undefined = undefined,
  ) {}

  /** A set with fixed names. Those whose value is `undefined` are left out. */
  static of(record: Readonly<Record<string, Lazy | undefined>>): Attrs {
    const names = Object.keys(record).filter((name) => record[name] !== undefined);
    names.sort();
    return new Attrs(
      new Shape(names),
      names.map((name) => record[name] as Lazy),
    );
  }

  /** A set with any names. */
  static fromMap(values: ReadonlyMap<string, Lazy>): Attrs {
    const names = [...values.keys()].sort();
    return new Attrs(
      new Shape(names),
      names.map((name) => values.get(name) as Lazy),
    );
  }

  /** The names, in ascending order. */
  get names(): readonly string[] {
    return this.flat().shape.names;
  }

  /** The values, in the order of their names. */
  get values(): List {
    return this.flat().slots;
  }

  get size(): number {
    return this.values.length;
  }

  /** An attribute's value. It may be `null`, so test for `undefined` and never use `??`. */
  get(name: string): Lazy | undefined {
    const index = this.shape.indexOf(name);
    return index >= 0 ? this.slots[index] : this.getBelow(name);
  }

  /** Like `get`, for a name that the top layer is known to lack. */
  getBelow(name: string): Lazy | undefined {
    return this.below?.get(name);
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  positionOf(name: string): Position {
    const index = this.shape.indexOf(name);
    return index >= 0 ? this.shape.positionAt(index) : (this.below?.positionOf(name) ?? noPosition);
  }

  /** A set with the same names and other values. Its names have no positions. */
  withValues(values: List): Attrs {
    return new Attrs(new Shape(this.names), values);
  }

  /** The attributes whose name passes a test. */
  filter(keep: (name: string, index: number) => boolean): Attrs {
    const { shape, slots } = this.flat();
    const kept = new SortedAttrs();
    for (let i = 0; i < slots.length; i++) if (keep(shape.names[i]!, i)) kept.copy(this, i);
    return kept.size === slots.length ? this : kept.finish();
  }

  /** The attributes that have one of these ascending names. The cost does not depend on this set's size. */
  pick(names: readonly string[]): Attrs {
    const kept = new SortedAttrs();
    for (const name of names) this.copyTo(kept, name);
    return kept.finish();
  }

  /** `this // other`. Layers shrink geometrically, so there are few and a long chain costs n log n. */
  update(other: Attrs): Attrs {
    if (other.slots.length === 0) return this;
    if (this.slots.length === 0) return other;
    return stack(this, other.flat());

    function stack(lower: Attrs | undefined, top: Attrs): Attrs {
      if (lower === undefined) return top;
      const size = lower.slots.length;
      if (size < layerMinimum || size <= top.slots.length * layerRatio) {
        return stack(lower.below, mergeLayers(lower, top));
      }
      return new Attrs(top.shape, top.slots, lower);
    }
  }

  /** This set, with its layers merged into one. */
  flat(): this {
    while (this.below !== undefined) {
      const merged = mergeLayers(this.below, this);
      this.shape = merged.shape;
      this.slots = merged.slots;
      this.below = this.below.below;
    }
    return this;
  }

  private copyTo(target: SortedAttrs, name: string): void {
    const index = this.shape.indexOf(name);
    if (index >= 0) target.copy(this, index);
    else this.below?.copyTo(target, name);
  }
}

/** Builds a set from attributes that arrive in ascending order. */
class SortedAttrs {
  private readonly names: string[] = [];
  private readonly positions: Position[] = [];
  private readonly values: Lazy[] = [];

  get size(): number {
    return this.names.length;
  }

  copy(layer: Attrs, index: number): void {
    this.names.push(layer.shape.names[index]!);
    this.positions.push(layer.shape.positionAt(index));
    this.values.push(layer.slots[index] as Lazy);
  }

  finish(): Attrs {
    return new Attrs(new Shape(this.names, this.positions), this.values);
  }
}

/** Merges the top layers of two sets. */
function mergeLayers(left: Attrs, right: Attrs): Attrs {
  const leftNames = left.shape.names;
  const rightNames = right.shape.names;
  const merged = new SortedAttrs();
  let i = 0;
  for (let j = 0; j < rightNames.length; j++) {
    const name = rightNames[j]!;
    for (const end = lowerBound(leftNames, name, i); i < end; i++) merged.copy(left, i);
    if (i < leftNames.length && leftNames[i] === name) i++;
    merged.copy(right, j);
  }
  for (; i < leftNames.length; i++) merged.copy(left, i);
  return merged.finish();
}
