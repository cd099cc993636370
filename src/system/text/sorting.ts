// Stable sorts. `Array.prototype.sort` needs a three-way comparison, which in Nix code would cost two calls,
// and on the short lists that an evaluation sorts it takes longer to start than to run.

/** Nix too sorts this many by insertion, which matters where `before` is no proper order. */
const shortList = 16;

export function sortInPlace<T>(items: T[], before: (a: T, b: T) => boolean): T[] {
  if (items.length <= shortList) return insertionSort(items, before);
  const left = sortInPlace(items.slice(0, items.length >> 1), before);
  const right = sortInPlace(items.slice(items.length >> 1), before);
  for (let i = 0, j = 0, next = 0; next < items.length; next++) {
    const takeRight = i === left.length || (j < right.length && before(right[j] as T, left[i] as T));
    items[next] = (takeRight ? right[j++] : left[i++]) as T;
  }
  return items;
}

/** Up to this many strings are sorted by insertion, which is also quickest for those that are nearly in order. */
const fewStrings = 48;

/** Sorts in place, by code units. It has a loop of its own, which calls no comparison. */
export function sortStrings<T extends string>(items: T[]): T[] {
  if (items.length > fewStrings) return items.sort();
  for (let i = 1; i < items.length; i++) {
    const item = items[i]!;
    let j = i;
    for (; j > 0 && item < items[j - 1]!; j--) items[j] = items[j - 1]!;
    items[j] = item;
  }
  return items;
}

function insertionSort<T>(items: T[], before: (a: T, b: T) => boolean): T[] {
  for (let i = 1; i < items.length; i++) {
    const item = items[i] as T;
    let j = i;
    for (; j > 0 && before(item, items[j - 1] as T); j--) items[j] = items[j - 1] as T;
    items[j] = item;
  }
  return items;
}
