/** Lets a limited number of tasks run at once, in the order in which they ask. */
export class Limiter {
  private readonly waiting = new Set<() => void>();

  constructor(private free: number) {}

  async run<T>(task: () => Promise<T>): Promise<T> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((resolve) => this.waiting.add(resolve));
    try {
      return await task();
    } finally {
      const [next] = this.waiting;
      if (next) {
        this.waiting.delete(next);
        next();
      } else {
        this.free++;
      }
    }
  }
}

/** Maps with at most `limit` calls under way. After a failure none starts, and the running ones end first. */
export async function mapConcurrently<T, R>(
  items: Iterable<T>,
  limit: number,
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  const queue = [...items];
  const results = new Array<R>(queue.length);
  const failures: unknown[] = [];
  let next = 0;
  const drain = async (): Promise<void> => {
    while (next < queue.length && failures.length === 0) {
      const index = next++;
      try {
        results[index] = await work(queue[index]!);
      } catch (error) {
        failures.push(error);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(Math.max(limit, 1), queue.length) }, drain));
  if (failures.length > 0) throw failures[0];
  return results;
}

/** Starts the work for a key once; every later call shares its result. */
export function remember<Key, T>(memo: Map<Key, Promise<T>>, key: Key, work: () => Promise<T>): Promise<T> {
  let result = memo.get(key);
  if (!result) memo.set(key, (result = work()));
  return result;
}
