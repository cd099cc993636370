// Caches of fixed size for what is computed from two numbered things.
const size = 4096;

/** Most pairs occur once. A result is kept only the second time, so that those leave nothing alive. */
export class PairCache<T> {
  private readonly firsts = new Float64Array(size);
  private readonly seconds = new Float64Array(size);
  private readonly results = new Array<T | undefined>(size).fill(undefined);

  get(first: number, second: number): T | undefined {
    const place = placeOf(first, second);
    return this.holds(place, first, second) ? this.results[place] : undefined;
  }

  /** Returns the result, whether it is kept or not. */
  offer(first: number, second: number, result: T): T {
    const place = placeOf(first, second);
    this.results[place] = this.holds(place, first, second) ? result : undefined;
    this.firsts[place] = first;
    this.seconds[place] = second;
    return result;
  }

  private holds(place: number, first: number, second: number): boolean {
    return this.firsts[place] === first && this.seconds[place] === second;
  }
}

const fewPairs = 32;

/** For results that cost too much to compute even twice. It keeps the last few that were used. */
export class RecentPairs<T> {
  private readonly entries: { first: number; second: number; result: T }[] = [];

  get(first: number, second: number): T | undefined {
    const index = this.entries.findIndex((entry) => entry.first === first && entry.second === second);
    return index < 0 ? undefined : this.offer(first, second, this.entries.splice(index, 1)[0]!.result);
  }

  offer(first: number, second: number, result: T): T {
    if (this.entries.unshift({ first, second, result }) > fewPairs) this.entries.pop();
    return result;
  }
}

function placeOf(first: number, second: number): number {
  return (Math.imul(first, 61) + second) & (size - 1);
}
