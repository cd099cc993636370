// What a set may lie over. Among those are the results of `//` and `mapAttrs` on large sets, which are worked out for
// one name at a time: nixpkgs builds its 20,000 packages anew for each stage of its bootstrap, in a dozen such steps,
// and then uses a few hundred of them.
import { noPosition, type Position } from "../sources.ts";
import type { Shape } from "./shape.ts";
import type { Lazy } from "./values.ts";

export interface Layer<Flat> {
  /** At least the number of its names. */
  readonly bound: number;
  /** How many shapes a look-up may have to search. */
  readonly depth: number;
  /** The greatest of the definitions that it keeps alive. */
  readonly nesting: number;
  get(name: string): Lazy | undefined;
  has(name: string): boolean;
  positionOf(name: string): Position;
  /** Shapes that together have its names. */
  shapes(): Shape[];
  /** The same names and values, with nothing below them. */
  flat(): Flat;
}

export class LargeUnion<Flat extends Layer<Flat>> implements Layer<Flat> {
  readonly bound: number;
  readonly depth: number;
  readonly nesting: number;
  private whole: Flat | undefined = undefined;

  constructor(
    private readonly left: Flat,
    private readonly right: Flat,
    private readonly makeWhole: () => Flat,
  ) {
    this.bound = left.bound + right.bound;
    this.depth = left.depth + right.depth;
    this.nesting = Math.max(left.nesting, right.nesting);
  }

  get(name: string): Lazy | undefined {
    const member = this.right.get(name);
    return member === undefined ? this.left.get(name) : member;
  }

  has(name: string): boolean {
    return this.right.has(name) || this.left.has(name);
  }

  positionOf(name: string): Position {
    return (this.right.has(name) ? this.right : this.left).positionOf(name);
  }

  shapes(): Shape[] {
    return [...this.left.shapes(), ...this.right.shapes()];
  }

  flat(): Flat {
    return (this.whole ??= this.makeWhole());
  }
}

export class LargeMapping<Flat extends Layer<Flat>> implements Layer<Flat> {
  readonly bound: number;
  readonly depth: number;
  readonly nesting: number;
  /** Each member is made once. It must be, since it equals itself even if it is a function. */
  private readonly made = new Map<string, Lazy>();
  private whole: Flat | undefined = undefined;

  constructor(
    private readonly source: Flat,
    private readonly make: (name: string) => Lazy,
    private readonly makeWhole: (made: ReadonlyMap<string, Lazy>) => Flat,
  ) {
    this.bound = source.bound;
    this.depth = source.depth + 1;
    this.nesting = source.nesting;
  }

  get(name: string): Lazy | undefined {
    if (this.whole !== undefined) return this.whole.get(name);
    let member = this.made.get(name);
    if (member === undefined && this.source.has(name)) this.made.set(name, (member = this.make(name)));
    return member;
  }

  has(name: string): boolean {
    return this.source.has(name);
  }

  positionOf(): Position {
    return noPosition;
  }

  shapes(): Shape[] {
    return this.source.shapes();
  }

  flat(): Flat {
    return (this.whole ??= this.makeWhole(this.made));
  }
}
