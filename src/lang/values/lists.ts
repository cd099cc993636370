// Making lists, within the limit on their length.
import { EvalError } from "../errors.ts";
import type { Integer, Lazy, List } from "./values.ts";

/** Beyond this length V8 stores an array as a hash table. */
const maxListLength = 2 ** 25;

/** An array for the caller to fill. */
export function allocateList(length: Integer): Lazy[] {
  if (length <= maxListLength) return new Array<Lazy>(Number(length));
  throw new EvalError("limit", `cannot make a list of ${length} items: the limit is ${maxListLength}`);
}

/** Joins lists. If only one has items, it is the result. */
export function concatenate(lists: readonly List[]): List {
  let length = 0;
  let last: List = [];
  for (const list of lists) {
    length += list.length;
    if (list.length > 0) last = list;
  }
  if (last.length === length) return last;
  const result = allocateList(length);
  let next = 0;
  for (const list of lists) for (let i = 0; i < list.length; i++) result[next++] = list[i] as Lazy;
  return result;
}
