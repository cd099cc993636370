export type Json = null | boolean | number | string | readonly Json[] | JsonObject;
export interface JsonObject {
  readonly [key: string]: Json | undefined;
}

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Serialises as Nix does, with the keys of every object in byte order. */
export function sortedJson(value: Json, indent = 0): string {
  const write = (item: Json, margin: string): string => {
    if (typeof item !== "object" || item === null) return JSON.stringify(item);
    const inner = margin && margin + " ".repeat(indent);
    const enclose = (open: string, parts: string[], close: string): string =>
      parts.length === 0 ? open + close : open + inner + parts.join(`,${inner}`) + margin + close;
    if (!isJsonObject(item))
      return enclose(
        "[",
        item.map((element) => write(element, inner)),
        "]",
      );
    // A sorted copy would not do: JS objects list keys such as "10" first.
    const members = Object.entries(item)
      .filter((member): member is [string, Json] => member[1] !== undefined)
      .sort(([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b)))
      .map(([key, member]) => `${JSON.stringify(key)}:${indent ? " " : ""}${write(member, inner)}`);
    return enclose("{", members, "}");
  };
  return write(value, indent ? "\n" : "");
}
