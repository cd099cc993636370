// What a search's words mean.

/** A package as the index holds it. */
export type IndexedPackage = {
  /** The whole attribute path, as Nix prints it: with no quotes. */
  readonly attribute: string;
  /** The end of `attribute` that a user must type. */
  readonly shortAttribute: string;
  readonly pname: string;
  readonly version: string;
  readonly description: string;
};

export interface Term {
  readonly pattern: RegExp;
  /** The word itself, where it is plain ASCII text that an index can look for. */
  readonly literal?: string;
}

const posixClasses: Readonly<Record<string, string>> = {
  alnum: "a-z0-9",
  alpha: "a-z",
  blank: " \\t",
  digit: "0-9",
  lower: "a-z",
  punct: "!-/:-@\\[-`{-~",
  space: "\\s",
  upper: "a-z",
  xdigit: "0-9a-f",
};

/** A word is a regular expression that ignores case. One that is not valid, such as `c++`, is plain text. */
export function parseTerm(word: string): Term {
  const escaped = word.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const plain = { pattern: new RegExp(escaped, "gi"), literal: /^[ -~]*$/.test(word) ? word : undefined };
  if (escaped === word) return plain;
  const source = word
    .replace(/\[:(\w+):\]/g, (whole, name: string) => posixClasses[name] ?? whole)
    .replace(/\\[<>]/g, "\\b");
  try {
    return { pattern: new RegExp(source, "gi") };
  } catch {
    return plain;
  }
}

/** The stretches of `text` that any term matches, in order, with those that overlap joined. */
export function spansOf(text: string, terms: readonly Term[]): [start: number, end: number][] {
  const matches = terms
    .flatMap(({ pattern }) => [...text.matchAll(pattern)])
    .sort((a, b) => a.index - b.index);
  const spans: [number, number][] = [];
  for (const { index: start, 0: match } of matches) {
    const [last, end] = [spans.at(-1), start + match.length];
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else if (end > start) spans.push([start, end]);
  }
  return spans;
}
