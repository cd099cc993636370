// What a search's words mean, and how well a package fits them.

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

/** Lower is better. */
const ranks = { exact: 0, prefix: 1, name: 2, description: 3 };

/** Where a term is found in a package, if anywhere. */
function rankOf({ pattern }: Term, found: IndexedPackage): number | undefined {
  const { attribute, shortAttribute, pname, description } = found;
  const names = [shortAttribute, shortAttribute.slice(shortAttribute.lastIndexOf(".") + 1), pname];
  const inNames = names.flatMap((name) => {
    const [match] = name.matchAll(pattern);
    if (!match) return [];
    return match.index > 0 ? ranks.name : match[0] === name ? ranks.exact : ranks.prefix;
  });
  if (inNames.length > 0) return Math.min(...inNames);
  // Every package of a flake starts with the same "packages.x86_64-linux.", so a match must reach past that.
  const shared = attribute.length - shortAttribute.replaceAll('"', "").length;
  if (spansOf(attribute, [{ pattern }]).some(([, end]) => end > shared)) return ranks.name;
  return description.search(pattern) < 0 ? undefined : ranks.description;
}

/** The packages that match every term and no exclusion, best first. */
export function rankPackages(
  packages: readonly IndexedPackage[],
  terms: readonly Term[],
  exclusions: readonly Term[],
): IndexedPackage[] {
  const ranked: { found: IndexedPackage; score: number }[] = [];
  for (const found of packages) {
    // NaN stands for a term that is missing.
    const score = terms.reduce((sum, term) => sum + (rankOf(term, found) ?? NaN), 0);
    if (!Number.isNaN(score) && exclusions.every((term) => rankOf(term, found) === undefined))
      ranked.push({ found, score });
  }
  // Among equals, `git` comes before `gitAndTools.gitFull`; a mere listing is in the order of the alphabet.
  const listing = terms.every(({ pattern }) => "".search(pattern) === 0);
  const weight = ({ shortAttribute }: IndexedPackage): number => (listing ? 0 : shortAttribute.length);
  return ranked
    .sort(
      (a, b) =>
        a.score - b.score ||
        weight(a.found) - weight(b.found) ||
        (a.found.attribute < b.found.attribute ? -1 : 1),
    )
    .map(({ found }) => found);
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
