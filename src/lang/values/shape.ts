// The names of a set. Sets from one expression share a shape, and so do the results of like updates.
import { PairCache, RecentPairs } from "./pair-cache.ts";
import { noPosition, type Position } from "../sources.ts";

/** Up to this many names, comparing them all beats a search or a table. */
const scanLimit = 16;
/** A larger shape of computed names is not shared, which bounds what the cache of them keeps alive. */
const mostCompared = 256;

/** A shape made from another, and how to make the values that go with it. */
export interface DerivedShape {
  readonly shape: Shape;
  /** See `interleave` for a union, and `gather` for a remainder. */
  readonly plan: readonly number[];
}

interface Remainder extends DerivedShape {
  /** The list of names that were left out. */
  readonly key: object;
}

/** A program notes the ids of shapes in words of 32 bits. */
const mostIds = 2 ** 31 - 1;
let lastId = 0;
const unions = new PairCache<DerivedShape>();
/** Each stage of a package set puts it together from the same large parts, by the same steps. */
const largeUnions = new RecentPairs<DerivedShape>();
const largeUnion = { least: 2048, most: 100_000 };
const computed = new PairCache<Shape>();

export class Shape {
  /** Lets a cache recognise the shape without keeping it alive. Once ids run out, they equal nothing. */
  readonly id = lastId < mostIds ? ++lastId : NaN;
  private table: Map<string, number> | undefined = undefined;
  private searches = 0;
  private lastKey: object | undefined = undefined;
  private last: Remainder | undefined = undefined;
  private bare: Shape | undefined = undefined;

  constructor(
    /** In ascending order. */
    readonly names: readonly string[],
    /** Where each name was defined. */
    private readonly positions: readonly Position[] | undefined = undefined,
  ) {}

  /** For names that were computed. One place mostly computes the same few, and then they share a shape. */
  static of(names: readonly string[], positions: readonly Position[]): Shape {
    if (names.length === 0 || names.length > mostCompared) return new Shape(names, positions);
    const known = computed.get(positions[0]!, names.length);
    if (known?.is(names, positions)) return known;
    return computed.offer(positions[0]!, names.length, new Shape(names, positions));
  }

  /** The index of a name, or -1. */
  indexOf(name: string): number {
    const names = this.names;
    if (names.length <= scanLimit) return names.indexOf(name);
    if (this.table !== undefined) return this.table.get(name) ?? -1;
    // Most sets are asked for a few names only, which would not repay a table.
    if (++this.searches > names.length) this.table = tableOf(names);
    const index = lowerBound(names, name, 0);
    return index < names.length && names[index] === name ? index : -1;
  }

  positionAt(index: number): Position {
    return this.positions === undefined ? noPosition : this.positions[index]!;
  }

  /** It is the same shape each time, so that what is known of it serves again. */
  withoutPositions(): Shape {
    return this.positions === undefined ? this : (this.bare ??= new Shape(this.names));
  }

  /** The shape of `this // other`. */
  union(other: Shape): DerivedShape {
    const size = this.names.length + other.names.length;
    const cache = size >= largeUnion.least && size <= largeUnion.most ? largeUnions : unions;
    return cache.get(this.id, other.id) ?? cache.offer(this.id, other.id, this.makeUnion(other));
  }

  /** The shape without the names that `namesIn` reads from `key`. */
  without<Key extends object>(key: Key, namesIn: (key: Key) => readonly string[]): DerivedShape {
    return this.last?.key === key ? this.last : this.remember(this.makeRemainder(key, namesIn(key)));
  }

  private is(names: readonly string[], positions: readonly Position[]): boolean {
    for (let i = 0; i < names.length; i++)
      if (names[i] !== this.names[i] || positions[i] !== this.positionAt(i)) return false;
    return true;
  }

  private makeUnion(other: Shape): DerivedShape {
    const { names } = this;
    const plan = new Array<number>(other.names.length);
    let size = names.length;
    for (let i = 0, j = 0; j < plan.length; j++) {
      const name = other.names[j]!;
      i = lowerBound(names, name, i);
      const replaces = i < names.length && names[i] === name;
      plan[j] = replaces ? i++ : ~i;
      if (!replaces) size++;
    }
    const shape = new Shape(
      size === names.length ? names : interleave(plan, size, names, other.names),
      interleave(plan, size, this.allPositions(), other.allPositions()),
    );
    return { shape, plan };
  }

  private makeRemainder(key: object, removed: readonly string[]): Remainder {
    const isRemoved = new Array<boolean>(this.names.length);
    let size = this.names.length;
    for (let i = 0; i < removed.length; i++) {
      const index = this.indexOf(removed[i]!);
      if (index >= 0 && !isRemoved[index]) size--;
      if (index >= 0) isRemoved[index] = true;
    }
    const plan = new Array<number>(size);
    for (let index = 0, next = 0; next < size; index++) if (!isRemoved[index]) plan[next++] = index;
    if (size === this.names.length) return { key, shape: this, plan };
    return { key, shape: new Shape(gather(plan, this.names), gather(plan, this.allPositions())), plan };
  }

  /** Most are made only once, and keeping those would keep every intermediate result alive. */
  private remember(child: Remainder): DerivedShape {
    // A shape without positions is a builtin's: made for one use, or shared by all interpreters.
    if (this.positions === undefined) return child;
    if (child.key === this.lastKey) this.last = child;
    this.lastKey = child.key;
    return child;
  }

  private allPositions(): readonly Position[] {
    return this.positions ?? new Array<Position>(this.names.length).fill(noPosition);
  }
}

function tableOf(names: readonly string[]): Map<string, number> {
  const table = new Map<string, number>();
  for (let i = 0; i < names.length; i++) table.set(names[i]!, i);
  return table;
}

/** The first index, from `low` on, whose name is not less than `name`. */
function lowerBound(names: readonly string[], name: string, low: number): number {
  let high = names.length;
  if (low === high || names[low]! >= name) return low;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (names[middle]! < name) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Merges two arrays. `right[j]` replaces `left[plan[j]]`, or if that is negative goes before `left[~plan[j]]`. */
export function interleave<T>(
  plan: readonly number[],
  size: number,
  left: readonly T[],
  right: readonly T[],
): T[] {
  const result = new Array<T>(size);
  let i = 0;
  let next = 0;
  for (let j = 0; j < plan.length; j++) {
    const step = plan[j]!;
    for (const end = step < 0 ? ~step : step; i < end;) result[next++] = left[i++] as T;
    if (step >= 0) i++;
    result[next++] = right[j] as T;
  }
  while (next < size) result[next++] = left[i++] as T;
  return result;
}

export function gather<T>(indices: readonly number[], items: readonly T[]): T[] {
  const result = new Array<T>(indices.length);
  for (let i = 0; i < indices.length; i++) result[i] = items[indices[i]!] as T;
  return result;
}
