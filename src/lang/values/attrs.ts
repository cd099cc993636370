// Attribute sets: sorted names in a shape that many sets share, beside an array of values.
import { sortStrings } from "../../system/text/sorting.ts";
import { borrowed, type Definitions, type Maker, merged, nowhere, OnePosition } from "./definitions.ts";
import { LargeMapping, LargeUnion, type Layer } from "./layers.ts";
import { gather, interleave, Shape } from "./shape.ts";
import { noPosition, type Position } from "../sources.ts";
import { forceSlot, type Slots } from "./slots.ts";
import { Thunk } from "./thunk.ts";
import type { Lazy, List, Value } from "./values.ts";

/** A set with at least this many names is not copied for a `//` that is this many times smaller. */
const layerMinimum = 16;
const layerRatio = 2;
/** From this many names on, `//` and `mapAttrs` give one of the large sets of layers.ts. */
const largeSize = 512;
/** Bounds the cost of a look-up, and how many operands a result keeps alive. */
const mostLayers = 256;

/**
 * An attribute set. The result of `a // b` is often a layer over `a`, until something lists it.
 * `shape`, `at` and `forceAt` are for the top layer alone, so only code that handles layers may use them.
 */
export class Attrs implements Layer<Attrs> {
  static readonly empty = new Attrs(new Shape([]), []);

  constructor(
    public shape: Shape,
    private slots: Slots,
    private definitions: Definitions = nowhere,
    /** What the definitions fill empty slots from. It is let go with the last of those. */
    private scope: unknown = undefined,
    private below: Layer<Attrs> | undefined = undefined,
  ) {}

  /** A set with fixed names. Those whose value is `undefined` are left out. */
  static of(record: Readonly<Record<string, Lazy | undefined>>): Attrs {
    const names = sortStrings(Object.keys(record).filter((name) => record[name] !== undefined));
    return new Attrs(
      Shape.of(names),
      names.map((name) => record[name]),
    );
  }

  /** A set with any names. */
  static fromMap(values: ReadonlyMap<string, Lazy>): Attrs {
    const names = sortStrings([...values.keys()]);
    const slots = new Array<Lazy | undefined>(names.length);
    for (let i = 0; i < names.length; i++) slots[i] = values.get(names[i]!);
    return new Attrs(Shape.of(names), slots);
  }

  /** The names, in ascending order. */
  get names(): readonly string[] {
    return this.flat().shape.names;
  }

  /** The values, in the order of their names. */
  get values(): List {
    return this.flat().filled();
  }

  get size(): number {
    return this.flat().slots.length;
  }

  get bound(): number {
    return this.below === undefined ? this.slots.length : this.slots.length + this.below.bound;
  }

  get depth(): number {
    return this.below === undefined ? 1 : 1 + this.below.depth;
  }

  get nesting(): number {
    return Math.max(this.definitions.nesting ?? 0, this.below?.nesting ?? 0);
  }

  /** The value of the name at an index of `shape`. */
  at(index: number): Lazy {
    const slot = this.slots[index];
    return slot === undefined ? this.fill(index) : slot;
  }

  forceAt(index: number): Value {
    const lazy = this.at(index);
    return lazy instanceof Thunk ? forceSlot(this.slots, index, lazy) : lazy;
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
    return this.shape.indexOf(name) >= 0 || (this.below?.has(name) ?? false);
  }

  positionOf(name: string): Position {
    if (this.shape.indexOf(name) >= 0) return this.definitions.positionOf(name);
    return this.below?.positionOf(name) ?? noPosition;
  }

  shapes(): Shape[] {
    return [this.shape, ...(this.below?.shapes() ?? [])];
  }

  /** A set with the same names, whose values are made when they are looked at. */
  mapped<Scope>(maker: Maker<Scope>, scope: Scope): Attrs {
    if (this.bound >= largeSize) return this.mappedLarge(maker, scope);
    return new Attrs(this.flat().shape, new Array<Lazy>(this.slots.length), maker, scope);
  }

  /** The same set, with all its names defined at one position. */
  definedAt(position: Position): Attrs {
    return new Attrs(this.flat().shape, this.filled(), new OnePosition(position));
  }

  /** This set without some names, which `namesIn` reads from `list` unless the answer is known. */
  without(list: List, namesIn: (list: List) => readonly string[]): Attrs {
    const { shape, plan } = this.flat().shape.without(list, namesIn);
    if (shape === this.shape) return this;
    return new Attrs(shape, gather(plan, this.filled()), this.definitions);
  }

  /** The attributes whose names `other` has too. The cost depends on the smaller of the two. */
  intersect(other: Attrs): Attrs {
    const smaller = this.bound >= other.bound ? other : this;
    const larger = smaller === this ? other : this;
    if (smaller.bound >= largeSize) return this.pick(smaller.flat().shape.namesAmong(larger.shapes()));
    return this.pick(smaller === other ? other.names : this.names.filter((name) => other.has(name)));
  }

  /** The attributes that have one of these ascending names. */
  pick(wanted: readonly string[]): Attrs {
    if (this.bound < largeSize) this.flat();
    const names = new Array<string>(wanted.length);
    const values = new Array<Lazy>(wanted.length);
    let count = 0;
    for (let i = 0; i < wanted.length; i++) {
      const value = this.get(wanted[i]!);
      if (value === undefined) continue;
      names[count] = wanted[i]!;
      values[count++] = value;
    }
    if (count < wanted.length) names.length = values.length = count;
    const shape = Shape.of(names);
    return new Attrs(shape, values, this.below === undefined ? this.definitions : borrowed(this, shape));
  }

  /** `this // other`. Layers shrink geometrically, so there are few and a long chain costs n log n. */
  update(other: Attrs): Attrs {
    const added = other.bound;
    if (added === 0) return this;
    if (this.bound === 0) return other;
    if (added >= largeSize && !(this.isWhole && other.isWhole)) return this.updateLarge(other);
    const result = other.over(this);
    for (let below; (below = result.below) instanceof Attrs; result.absorb(below))
      if (below.slots.length >= Math.max(layerMinimum, result.slots.length * layerRatio)) break;
    return result;
  }

  /** Merges the layers in place. */
  flat(): this {
    for (let below; (below = this.below) !== undefined;)
      this.absorb(below instanceof Attrs ? below : below.flat());
    return this;
  }

  /** Whether merging it would take no more than a copy. */
  private get isWhole(): boolean {
    const { below } = this;
    return this.scope === undefined && (below === undefined || (below instanceof Attrs && below.isWhole));
  }

  private updateLarge(other: Attrs): Attrs {
    return Attrs.ofLayer(new LargeUnion<Attrs>(this, other, () => other.over(this.flat()).flat()));
  }

  private mappedLarge<Scope>(maker: Maker<Scope>, scope: Scope): Attrs {
    const makeWhole = (made: ReadonlyMap<string, Lazy>): Attrs => {
      const slots = this.names.map((name) => made.get(name));
      return new Attrs(this.shape, slots, maker, scope);
    };
    return Attrs.ofLayer(new LargeMapping<Attrs>(this, (name) => maker.make(scope, name, -1), makeWhole));
  }

  private static ofLayer(layer: Layer<Attrs>): Attrs {
    const attrs = Attrs.empty.over(layer);
    return layer.depth > mostLayers ? attrs.flat() : attrs;
  }

  /** `below // this`, with nothing merged. */
  private over(below: Layer<Attrs>): Attrs {
    const { shape, slots, definitions, scope } = this.flat();
    return new Attrs(shape, slots, definitions, scope, below);
  }

  /** Merges the next layer into the top one. */
  private absorb(layer: Attrs): void {
    if (this.slots.length === 0) {
      ({ shape: this.shape, slots: this.slots, definitions: this.definitions, scope: this.scope } = layer);
    } else if (layer.slots.length > 0) {
      const { shape, plan } = layer.shape.union(this.shape);
      const slots = interleave(plan, shape.names.length, layer.filled(), this.filled());
      this.definitions = merged(layer.definitions, this.definitions, this.shape, shape);
      this.slots = slots;
      this.shape = shape;
    }
    this.below = layer.below;
  }

  private fill(index: number): Lazy {
    const { slots } = this;
    const member = (slots[index] = this.definitions.make!(this.scope, this.shape.names[index]!, index));
    if (slots.length < largeSize && !slots.includes(undefined)) this.scope = undefined;
    return member;
  }

  /** The top layer's values. */
  private filled(): Lazy[] {
    const { slots, scope } = this;
    if (scope === undefined) return slots as Lazy[];
    const { names } = this.shape;
    for (let i = 0; i < slots.length; i++)
      if (slots[i] === undefined) slots[i] = this.definitions.make!(scope, names[i]!, i);
    this.scope = undefined;
    return slots as Lazy[];
  }
}
