/** One of `count` runs of nearly equal length. Neighbours stay together, since they share much of their work. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

export function boundsOf({ index, count }: Shard, size: number): [start: number, end: number] {
  return [Math.ceil((index * size) / count), Math.ceil(((index + 1) * size) / count)];
}
