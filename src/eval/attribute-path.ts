import { FirnError } from "../system/errors.ts";

/** Reads `a.b."c.d"` as the command line writes it. The empty text selects nothing. */
export function parseAttributePath(text: string): string[] {
  const names: string[] = [];
  let name = "";
  for (const [token] of text.matchAll(/"[^"]*"|[^".]+|./gs)) {
    if (token === '"') throw new FirnError("usage", `the attribute path '${text}' lacks a closing quote`);
    if (token !== ".") {
      name += token.startsWith('"') ? token.slice(1, -1) : token;
    } else {
      names.push(name);
      name = "";
    }
  }
  return name === "" ? names : [...names, name];
}

/** The inverse of `parseAttributePath`. */
export function printAttributePath(names: readonly string[]): string {
  return names.map((name) => (name === "" || name.includes(".") ? `"${name}"` : name)).join(".");
}
