// What the first release, commit 3b2d5c2, offered and wrote. Nothing in released/ is ever changed or removed.
import { readFileSync } from "node:fs";
import { join } from "node:path";

export const releasedPath = (name) => join(import.meta.dirname, "released", name);

/** The lines of a list, without its comments. */
export function releasedList(name) {
  return readFileSync(releasedPath(name), "utf8")
    .split("\n")
    .filter((line) => /^[^#]/.test(line));
}

/** Objects whose keys are data, and keys that are: paths and platforms. */
const keyedByData = /^\.(variables|bashFunctions)$/;
const dataKey = /\/|^\w{32}-|-(linux|darwin)\b/;

/** Every field of a JSON document at any depth, as in `.changes[].name:string`. A null has no type. */
export function fieldsOf(value, path = "") {
  if (value === null) return [path];
  const type = Array.isArray(value) ? "list" : typeof value;
  const stepTo = (key) =>
    type === "list" ? "[]" : keyedByData.test(path) || dataKey.test(key) ? ".*" : `.${key}`;
  const members = typeof value === "object" ? Object.entries(value) : [];
  const inner = members.flatMap(([key, member]) => fieldsOf(member, path + stepTo(key)));
  return [...new Set([path, `${path}:${type}`, ...inner])];
}
