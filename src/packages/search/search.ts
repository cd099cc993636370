import { dataTerm } from "../../eval/nix-value.ts";
import { hashText } from "../../formats/hash.ts";
import { nearestWords } from "../../system/text/suggestions.ts";
import type { Workspace } from "../workspace.ts";
import { beyondCommit } from "./clean-git-tree.ts";
import { SearchIndex } from "./search-index.ts";
import { forkForSearch, type Listing, listPackages, type SearchSource } from "./list-packages.ts";
import type { IndexedPackage, Term } from "./terms.ts";
import { rankPackages } from "./ranking.ts";
import { withinPatternLimit } from "../../system/text/regex-time-limit.ts";

export interface Query {
  /** All must match. */
  readonly terms: readonly Term[];
  /** None may match. */
  readonly exclusions: readonly Term[];
}

export interface SearchResult {
  /** Best first. */
  readonly matches: readonly IndexedPackage[];
  /** How many attributes of the source fail to evaluate. */
  readonly failures: number;
  /** Without a match: names that a term may be a misspelling of. */
  readonly suggestions: readonly string[];
}

/** Searches a source's index, and makes the index first if there is none or the source has changed. */
export async function search(
  source: SearchSource,
  query: Query,
  workspace: Workspace,
): Promise<SearchResult> {
  const index = new SearchIndex(source.identity, workspace.context);
  try {
    const stamp = stampOf(source);
    const { packages, failures } =
      (await readIndex(index, stamp, query.terms, workspace)) ??
      (await writeIndex(index, stamp, source, workspace));
    const patterns = [...query.terms, ...query.exclusions].map(({ pattern }) => pattern.source);
    const matches = withinPatternLimit(patterns, packages.length, () =>
      rankPackages(packages, query.terms, query.exclusions),
    );
    return { matches, failures, suggestions: matches.length > 0 ? [] : suggest(query.terms, index) };
  } finally {
    index.close();
  }
}

type Candidates = Omit<Listing, "observations">;

function stampOf({ value, places, args, cleanTree }: SearchSource): string {
  // The commit stands for its long list of files.
  const shorten = (_key: string, part: unknown): unknown =>
    cleanTree && part === cleanTree.tracked ? undefined : part;
  return hashText("sha256", JSON.stringify([value.term, places, dataTerm(args), cleanTree?.rev], shorten))
    .hex;
}

/** The stored stamp covers the observations too, so that damaged ones are never used. */
function sealed(stamp: string, observations: string | null): string {
  return hashText("sha256", `${stamp}${observations}`).hex;
}

async function readIndex(
  index: SearchIndex,
  stamp: string,
  terms: readonly Term[],
  { evaluator, context }: Workspace,
): Promise<Candidates | undefined> {
  const stored = context.settings["eval-cache"] ? index.read(terms) : undefined;
  if (!stored || stored.provenance.stamp !== sealed(stamp, stored.provenance.observations)) return undefined;
  const { observations, failures } = stored.provenance;
  const current =
    observations !== null && (await forkForSearch(evaluator).stillHold(JSON.parse(observations)));
  return current ? { packages: stored.candidates, failures } : undefined;
}

function writeIndex(
  index: SearchIndex,
  stamp: string,
  source: SearchSource,
  { evaluator, context }: Workspace,
): Promise<Candidates> {
  return context.events.during({ kind: "task", text: `indexing ${source.label}` }, async (progress) => {
    const { packages, failures, observations } = await listPackages(source, evaluator, progress);
    const needed =
      observations && source.cleanTree ? beyondCommit(observations, source.cleanTree) : observations;
    const observed = needed ? JSON.stringify(needed) : null;
    index.replace({ stamp: sealed(stamp, observed), failures, observations: observed }, packages);
    return { packages, failures };
  });
}

function suggest(terms: readonly Term[], index: SearchIndex): string[] {
  const names = (index.read([])?.candidates ?? []).flatMap(({ shortAttribute, pname }) => [
    shortAttribute,
    pname,
  ]);
  return [...new Set(terms.flatMap(({ literal }) => (literal ? nearestWords(literal, names) : [])))];
}
