// A glimpse of a value for an error message. It is short, and evaluates nothing.
import { Attrs } from "../values/attrs.ts";
import { peek } from "../values/thunk.ts";
import { describeType, Float, isList, isString, Lambda, Path, Primop, textOf } from "../values/values.ts";
import type { Lazy, Value } from "../values/values.ts";
import { formatGeneral } from "./float.ts";
import { chevrons, quoteName, quoteString, thunkMark } from "./literals.ts";

const maxMembers = 6;
const maxBytes = 200;

/** Lists and sets are opened `depth` levels deep. */
export function preview(lazy: Lazy, depth = 2): string {
  const value = peek(lazy);
  if (value === undefined) return thunkMark;
  if (isString(value)) {
    const text = textOf(value);
    return text.length > maxBytes ? `${quoteString(text.slice(0, maxBytes))}...` : quoteString(text);
  }
  if (isList(value))
    return members("[", "]", value.length, depth, (i) => preview(value[i] as Lazy, depth - 1));
  if (value instanceof Attrs) {
    const member = (i: number): string =>
      `${quoteName(value.names[i]!)} = ${preview(value.values[i] as Lazy, depth - 1)};`;
    return members("{", "}", value.size, depth, member);
  }
  if (value instanceof Path) return value.location;
  if (value instanceof Float) return formatGeneral(value.value);
  if (value instanceof Primop) return chevrons(`builtin ${value.builtin.name}`);
  if (value instanceof Lambda) return chevrons(`lambda ${value.code.name ?? ""}`.trimEnd());
  return String(value);
}

function members(
  open: string,
  close: string,
  count: number,
  depth: number,
  show: (i: number) => string,
): string {
  const shown = Array.from({ length: depth > 0 ? Math.min(count, maxMembers) : 0 }, (_, i) => show(i));
  return [open, ...shown, ...(shown.length < count ? ["..."] : []), close].join(" ");
}

/** A value's type and a glimpse of it: "an integer: 42". */
export function describeValue(value: Value): string {
  return value === null ? "null" : `${describeType(value)}: ${preview(value)}`;
}
