// How well a package fits a search, and the order of the results.
import { type IndexedPackage, spansOf, type Term } from "./terms.ts";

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
