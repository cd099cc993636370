// What a set may lie over. Among those are the results of `//` and `mapAttrs` on large sets, which are worked out for
// one name at a time: nixpkgs builds its 20,000 packages anew for each stage of its bootstrap, in a dozen such steps,
// and then uses a few hundred of them.
import { noPosition, type Position } from "../sources.ts";
import type { Lazy } from "./values.ts";

export interface Layer<Flat> {
  /** At least the number of its names. */
  readonly bound: number;
  /** How many shapes a look-up may have to search. */
  readonly depth: number;
  get(name: string): Lazy | undefined;
  positionOf(name: string): Position;
  /** The same names and values, with nothing below them. */
  flat(): Flat;
}

/** The members that were asked for so far, and the names that turned out to be absent. */
export type Found = ReadonlyMap<string, Lazy | undefined>;

/** Each member is made once. It must be, since it equals itself even if it is a function. */
abstract class LargeSet<Flat extends Layer<Flat>> implements Layer<Flat> {
  private readonly found = new Map<string, Lazy | undefined>();
  private whole: Flat | undefined = undefined;

  constructor(
    readonly bound: number,
    readonly depth: number,
    private readonly makeWhole: (found: Found) => Flat,
  ) {}

  abstract positionOf(name: string): Position;
  protected abstract find(name: string): Lazy | undefined;

  get(name: string): Lazy | undefined {
    if (this.whole !== undefined) return this.whole.get(name);
    let member = this.found.get(name);
    if (member === undefined && !this.found.has(name)) this.found.set(name, (member = this.find(name)));
    return member;
  }

  flat(): Flat {
    return (this.whole ??= this.makeWhole(this.found));
  }
}

export class LargeUnion<Flat extends Layer<Flat>> extends LargeSet<Flat> {
  constructor(
    private readonly left: Flat,
    private readonly right: Flat,
    makeWhole: () => Flat,
  ) {
    super(left.bound + right.bound, left.depth + right.depth, makeWhole);
  }

  positionOf(name: string): Position {
    return (this.right.get(name) === undefined ? this.left : this.right).positionOf(name);
  }

  protected find(name: string): Lazy | undefined {
    const member = this.right.get(name);
    return member === undefined ? this.left.get(name) : member;
  }
}

export class LargeMapping<Flat extends Layer<Flat>> extends LargeSet<Flat> {
  constructor(
    private readonly source: Flat,
    private readonly make: (name: string) => Lazy,
    makeWhole: (found: Found) => Flat,
  ) {
    super(source.bound, 1, makeWhole);
  }

  positionOf(): Position {
    return noPosition;
  }

  protected find(name: string): Lazy | undefined {
    return this.source.get(name) === undefined ? undefined : this.make(name);
  }
}
