// A hash table from a few names to their indices. It is a string, with one byte for each place: that takes a tenth
// of the memory of a `Map`, and a look-up waits mostly for memory.

/** A place holds an index plus one, or zero if it is free. */
export const mostInTable = 255;

const { charCodeAt } = String.prototype;

/** It reads only three bytes of the name. */
export function roughHash(name: string): number {
  const { length } = name;
  if (length === 0) return 0;
  const bytes =
    charCodeAt.call(name, 0) +
    (charCodeAt.call(name, length >> 1) << 8) +
    (charCodeAt.call(name, length - 1) << 16);
  return Math.imul(bytes + (length << 24), 0x9e3779b1) >>> 16;
}

export function makeTable(names: readonly string[]): string {
  const places = new Array<number>(4 << (31 - Math.clz32(names.length))).fill(0);
  const mask = places.length - 1;
  for (let index = 0; index < names.length; index++) {
    let place = roughHash(names[index]!) & mask;
    while (places[place] !== 0) place = (place + 1) & mask;
    places[place] = index + 1;
  }
  return String.fromCharCode.apply(undefined, places);
}

/** The index of a name, or -1. */
export function findInTable(table: string, names: readonly string[], name: string): number {
  const mask = table.length - 1;
  for (let place = roughHash(name) & mask; ; place = (place + 1) & mask) {
    const index = table.charCodeAt(place) - 1;
    if (index < 0 || names[index] === name) return index;
  }
}
