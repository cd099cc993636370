// Attribute sets: sorted names in a shape that many sets share, beside an array of values.
import { sortStrings } from "../../system/text/sorting.ts";
import { LateMembers, lateMinimum } from "./late-members.ts";
import { gather, Shape, interleave } from "./shape.ts";
import { noPosition, type Position } from "../sources.ts";
import type { Lazy, List } from "./values.ts";

export type Slot = Lazy | LateMembers;

/** A set with at least this many names is not copied for a `//` that is this many times smaller. */
const layerMinimum = 16;
const layerRatio = 2;

/** The large arrays of slots that have been listed before. */
const withoutLateMembers = new WeakSet<readonly Slot[]>();

/**
 * An attribute set. The result of `large // small` is a layer over `large`, until something lists it.
 * `shape` and `at` are for the top layer alone, so only code that handles layers may use them.
 */
export class Attrs {
  static readonly empty = new Attrs(new Shape([]), []);

  constructor(
    public shape: Shape,
    private slots: readonly Slot[],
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
    const { slots } = this.flat();
    if (slots.length >= lateMinimum && !withoutLateMembers.has(slots))
      withoutLateMembers.add((this.slots = slots.map((_, index) => this.at(index))));
    return this.slots as List;
  }

  get size(): number {
    return this.flat().slots.length;
  }

  /** The value of the name at an index of `shape`. */
  at(index: number): Lazy {
    const { slots } = this;
    const slot = slots[index] as Slot;
    if (slots.length < lateMinimum || !(slot instanceof LateMembers)) return slot as Lazy;
    return slot.get(this.shape.names[index]!);
  }

  /** An attribute's value. It may be `null`, so test for `undefined` and never use `??`. */
  get(name: string): Lazy | undefined {
    const index = this.shape.indexOf(name);
    return index >= 0 ? this.at(index) : this.getBelow(name);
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

  /** A set with the same names, without positions. `make` gives the value at an index, and evaluates nothing. */
  withValues(make: (index: number) => Lazy): Attrs {
    const shape = this.flat().shape.withoutPositions();
    const slots = new Array<Slot>(this.slots.length);
    if (slots.length >= lateMinimum) return new Attrs(shape, slots.fill(new LateMembers(shape, make)));
    for (let i = 0; i < slots.length; i++) slots[i] = make(i);
    return new Attrs(shape, slots);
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
    if (shape === this.shape) return this;
    return new Attrs(shape, gather(plan, plan.length < lateMinimum ? this.values : this.slots));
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
        values[count++] = layer.at(index);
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
