// A cache of fixed size for what is computed from two numbered things.
const size = 8192;

export class PairCache<T> {
  private readonly keys = new Int32Array(2 * size);
  private readonly results = new Array<T | undefined>(size).fill(undefined);

  get(first: number, second: number): T | undefined {
    const place = placeOf(first, second);
    return this.keys[2 * place] === first && this.keys[2 * place + 1] === second
      ? this.results[place]
      : undefined;
  }

  set(first: number, second: number, result: T): T {
    const place = placeOf(first, second);
    this.keys[2 * place] = first;
    this.keys[2 * place + 1] = second;
    return (this.results[place] = result);
  }
}

function placeOf(first: number, second: number): number {
  return (Math.imul(first, 1021) + second) & (size - 1);
}
