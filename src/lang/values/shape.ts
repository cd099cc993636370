// The names of a set. Most sets with the same names share one shape, and so do the results of like updates.
import { findInTable, makeTable, mostInTable, roughHash } from "./name-table.ts";
import { PairCache } from "./pair-cache.ts";

/** Up to this many names, comparing them all beats a table. */
const scanLimit = 4;
/** A larger shape is not shared, which bounds what the caches keep alive. */
const mostShared = mostInTable;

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
const intersections = new PairCache<readonly string[]>();
const recent = new Array<Shape | undefined>(8192).fill(undefined);

export class Shape {
  /** Lets a cache recognise the shape without keeping it alive. Once ids run out, they equal nothing. */
  readonly id = lastId < mostIds ? ++lastId : NaN;
  private table: string | undefined = undefined;
  private indices: Map<string, number> | undefined = undefined;
  private searches = 0;
  private remainder: Remainder | undefined = undefined;

  /** The names are in ascending order. */
  constructor(readonly names: readonly string[]) {}

  /** A shape with these names that is in use already, or else a new one. */
  static of(names: readonly string[]): Shape {
    if (names.length > mostShared) return new Shape(names);
    let hash = 0;
    for (let i = 0; i < names.length; i++) hash = (Math.imul(hash, 1031) + roughHash(names[i]!)) | 0;
    const place = (hash ^ (hash >>> 13)) & (recent.length - 1);
    const known = recent[place];
    return known?.is(names) ? known : (recent[place] = new Shape(names));
  }

  /** The index of a name, or -1. */
  indexOf(name: string): number {
    const { names } = this;
    if (names.length <= scanLimit) {
      for (let i = 0; i < names.length; i++) if (names[i] === name) return i;
      return -1;
    }
    return names.length <= mostInTable
      ? findInTable((this.table ??= makeTable(names)), names, name)
      : this.search(name);
  }

  /** The shape of `this // other`. */
  union(other: Shape): DerivedShape {
    if (this.names.length + other.names.length > mostShared) return this.makeUnion(other);
    return unions.get(this.id, other.id) ?? unions.set(this.id, other.id, this.makeUnion(other));
  }

  /** The shape without the names that `namesIn` reads from `key`. */
  without<Key extends object>(key: Key, namesIn: (key: Key) => readonly string[]): DerivedShape {
    if (this.remainder?.key === key) return this.remainder;
    const remainder = this.makeRemainder(key, namesIn(key));
    // Each remainder keeps the next, so a large set that is emptied name by name would keep every step.
    if (this.names.length <= mostShared) this.remainder = remainder;
    return remainder;
  }

  /**
   * Those of its names that one of the others has, in order. Each stage of nixpkgs asks this of the same 4,000 and
   * 20,000 names, which took a tenth of the time for one package when they were looked up.
   */
  namesAmong(others: readonly Shape[]): string[] {
    return [...new Set(others.flatMap((other) => this.intersect(other)))].sort();
  }

  private intersect(other: Shape): readonly string[] {
    if (other.names.length < this.names.length) return other.intersect(this);
    const known = intersections.get(this.id, other.id);
    if (known) return known;
    const names = this.names.filter((name) => other.indexOf(name) >= 0);
    return names.length > mostShared ? names : intersections.set(this.id, other.id, names);
  }

  private search(name: string): number {
    const { names } = this;
    if (this.indices !== undefined) return this.indices.get(name) ?? -1;
    // Most large sets are asked for a few names only, which would not repay a map.
    if (++this.searches > names.length / 4) this.indices = indicesOf(names);
    const index = lowerBound(names, name, 0);
    return index < names.length && names[index] === name ? index : -1;
  }

  private is(names: readonly string[]): boolean {
    if (names.length !== this.names.length) return false;
    for (let i = 0; i < names.length; i++) if (names[i] !== this.names[i]) return false;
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
    return {
      shape: size === names.length ? this : Shape.of(interleave(plan, size, names, other.names)),
      plan,
    };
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
    return { key, shape: size === this.names.length ? this : Shape.of(gather(plan, this.names)), plan };
  }
}

function indicesOf(names: readonly string[]): Map<string, number> {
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
