// Attribute sets: sorted names in a shape that many sets share, beside an array of values.
import { sortStrings } from "../../system/text/sorting.ts";
import { gather, Shape, interleave } from "./shape.ts";
import { noPosition, type Position } from "../sources.ts";
import type { Lazy, List } from "./values.ts";

/** A set with at least this many names is not copied for a `//` that is this many times smaller. */
const layerMinimum = 16;
const layerRatio = 2;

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
    const names = sortStrings(Object.keys(record).filter((name) => record[name] !== undefined));
    return new Attrs(
      new Shape(names),
      names.map((name) => record[name] as Lazy),
    );
  }

  /** A set with any names. */
  static fromMap(values: ReadonlyMap<string, Lazy>): Attrs {
    const names = sortStrings([...values.keys()]);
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

  /** The same set, with all its names defined at one position. */
  definedAt(position: Position): Attrs {
    return new Attrs(
      new Shape(
        this.names,
        this.names.map(() => position),
      ),
      this.values,
    );
  }

  /** This set without some names, which `namesIn` reads from `list` unless the answer is known. */
  without(list: List, namesIn: (list: List) => readonly string[]): Attrs {
    const { shape, plan } = this.flat().shape.without(list, namesIn);
    return shape === this.shape ? this : new Attrs(shape, gather(plan, this.slots));
  }

  /** The attributes whose names `other` has too. The cost depends on the smaller of the two. */
  intersect(other: Attrs): Attrs {
    if (this.below !== undefined || this.slots.length >= other.size) return this.pick(other.names);
    return this.pick(this.names.filter((name) => other.has(name)));
  }

  /** The attributes that have one of these ascending names. */
  pick(wanted: readonly string[]): Attrs {
    const names = new Array<string>(wanted.length);
    const positions = new Array<Position>(wanted.length);
    const values = new Array<Lazy>(wanted.length);
    let count = 0;
    for (const name of wanted) {
      for (let layer = this as Attrs | undefined; layer !== undefined; layer = layer.below) {
        const index = layer.shape.indexOf(name);
        if (index < 0) continue;
        names[count] = name;
        positions[count] = layer.shape.positionAt(index);
        values[count++] = layer.slots[index] as Lazy;
        break;
      }
    }
    if (count < wanted.length) names.length = positions.length = values.length = count;
    return new Attrs(new Shape(names.length === wanted.length ? wanted : names, positions), values);
  }

  /** `this // other`. Layers shrink geometrically, so there are few and a long chain costs n log n. */
  update(other: Attrs): Attrs {
    if (other.slots.length === 0) return this;
    if (this.slots.length === 0) return other;
    let top = other.flat().shape;
    let slots = other.slots;
    let lower: Attrs | undefined = this as Attrs;
    while (lower !== undefined && lower.slots.length < Math.max(layerMinimum, slots.length * layerRatio)) {
      const { shape, plan } = lower.shape.union(top);
      slots = interleave(plan, shape.names.length, lower.slots, slots);
      top = shape;
      lower = lower.below;
    }
    return new Attrs(top, slots, lower);
  }

  /** This set, with its layers merged into one. */
  flat(): this {
    while (this.below !== undefined) {
      const { shape, plan } = this.below.shape.union(this.shape);
      this.slots = interleave(plan, shape.names.length, this.below.slots, this.slots);
      this.shape = shape;
      this.below = this.below.below;
    }
    return this;
  }
}
