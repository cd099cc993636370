// Strings and names, written so that Nix reads them back.

const escapes: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };
const identifier = /^[a-zA-Z_][\w'-]*$/;
const keywords = new Set(["if", "then", "else", "assert", "with", "let", "in", "rec", "inherit"]);

export function quoteString(text: string): string {
  return `"${text.replace(/["\\\n\r\t]|\$(?=\{)/g, (special) => escapes[special] ?? `\\${special}`)}"`;
}

/** An attribute name, in quotes only if it needs them. */
export function quoteName(name: string): string {
  return identifier.test(name) && !keywords.has(name) ? name : quoteString(name);
}

/** `«text»`, as bytes: the mark of something that has no literal. */
export function chevrons(text: string): string {
  return `\xc2\xab${text}\xc2\xbb`;
}

/** Stands for what has not been evaluated. */
export const thunkMark = chevrons("thunk");
