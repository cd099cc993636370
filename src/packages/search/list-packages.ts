// What is searched, and the walk that lists its packages.
import { printAttributePath } from "../../eval/attribute-path.ts";
import type { Evaluator } from "../../eval/evaluator.ts";
import type { AutoArguments, NixValue } from "../../eval/nix-value.ts";
import { boundsOf, type Shard } from "../../eval/shards.ts";
import { splitPackageName } from "../../formats/package-name.ts";
import { type Context, withSettings } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import type { Progress } from "../../system/events.ts";
import { listOf } from "../../system/text/suggestions.ts";
import type { CleanTree } from "./clean-git-tree.ts";
import { EvaluatorPool } from "./evaluator-pool.ts";
import type { Described, PackageList } from "./published-list.ts";
import type { IndexedPackage } from "./terms.ts";

export interface SearchSource {
  /** As the user would write it. */
  readonly label: string;
  /** The same for every revision of the source, and for no other source. */
  readonly identity: string;
  readonly value: NixValue;
  /** The sets of `value` that hold packages. Those that do not exist are passed over. */
  readonly places: readonly Place[];
  readonly args: AutoArguments;
  readonly cleanTree?: CleanTree;
}

export interface Place {
  /** What a user may leave out when naming a package, such as ["packages", "x86_64-linux"]. */
  readonly prefix: readonly string[];
  readonly path: readonly string[];
  /** The URL of the list of this set's packages, if it is the nixpkgs of a channel. */
  readonly packageList?: string;
}

export interface Listing {
  readonly packages: IndexedPackage[];
  readonly failures: number;
  /** Undefined if the evaluation cannot be repeated. */
  readonly observations: ReturnType<Evaluator["observations"]>;
}

const fewestNamesToShare = 1000;
const namesInShard = 250;

/** An evaluator that writes no derivation and builds nothing. */
export function forkForSearch(evaluator: Evaluator, provisionalPaths = true): Evaluator {
  const context = withSettings(evaluator.options.context, { "allow-import-from-derivation": false });
  return evaluator.fork({ context, readOnly: true, keepAnswers: false, provisionalPaths });
}

/**
 * Evaluates every package's name and description. nixpkgs names its own files in the errors of packages
 * that are skipped. A true store path there would cost a hash of the whole tree, and make the index
 * depend on every file, so it is computed only if a result turns out to show one.
 */
export async function listPackages(
  source: SearchSource,
  evaluator: Evaluator,
  progress: Progress,
): Promise<Listing> {
  const parent = withoutRepeats(evaluator);
  const listing = await walkSource(source, () => forkForSearch(parent), progress);
  const showsPath = ({ pname, version, description }: IndexedPackage): boolean =>
    /\w{32}-source/.test(`${pname}-${version} ${description}`);
  return listing.packages.some(showsPath)
    ? walkSource(source, () => forkForSearch(parent, false), progress)
    : listing;
}

/** Each of its forks evaluates what the packages share, and would repeat that part's warnings and traces. */
function withoutRepeats(evaluator: Evaluator): Evaluator {
  const { context } = evaluator.options;
  const said = new Set<string>();
  const events = context.events.filtered((event) => {
    if (event.type !== "message" && event.type !== "trace") return true;
    return !said.has(event.text) && Boolean(said.add(event.text));
  });
  return evaluator.fork({ context: { ...context, events } });
}

async function walkSource(
  source: SearchSource,
  startFork: () => Evaluator,
  progress: Progress,
): Promise<Listing> {
  const pool = new EvaluatorPool(startFork);
  try {
    const shares: Share[] = [];
    for (const place of await existingPlaces(source, pool.first))
      shares.push(...(await walkPlace(source, place, pool, progress)));
    return {
      packages: shares.flatMap(({ packages }) => packages),
      failures: shares.reduce((sum, { failures }) => sum + failures, 0),
      observations: pool.observations(),
    };
  } finally {
    await pool.close();
  }
}

async function existingPlaces(
  { label, value, places }: SearchSource,
  evaluator: Evaluator,
): Promise<Place[]> {
  const existing: Place[] = [];
  const paths = places.map(({ prefix, path }) => [...prefix, ...path]);
  for (const [index, path] of paths.entries())
    if (await evaluator.value(value.term).has(...path)) existing.push(places[index]!);
  if (existing.length > 0) return existing;
  throw new FirnError("package-not-found", `'${label}' has no packages to search`, {
    hint: `Firn looked for ${listOf(paths.map(printAttributePath))}`,
  });
}

/** What one shard holds. */
type Share = Omit<Listing, "observations">;

async function walkPlace(
  source: SearchSource,
  place: Place,
  pool: EvaluatorPool,
  progress: Progress,
): Promise<Share[]> {
  const { term } = source.value.get(...place.prefix, ...place.path).autoCall(source.args);
  const [names, list] = await Promise.all([
    pool.first.value(term).names(),
    packageListOf(place, pool.first.options.context),
  ]);
  const count = names.length < fewestNamesToShare ? 1 : Math.ceil(names.length / namesInShard);
  const shards = Array.from({ length: count }, (_, index): Shard => ({ index, count }));
  let done = 0;
  // The sets of nixpkgs that take longest, such as its tests, are late in the alphabet, and should not come last.
  return pool.map(shards.reverse(), async (shard, walk) => {
    const own = names.slice(...boundsOf(shard, names.length));
    const published = own.flatMap((name) => list.get(name) ?? []);
    const listed = new Map(published.map((each) => [printAttributePath(each.attributePath), each]));
    const request = { style: "search", fields: [], meta: ["description"], shard } as const;
    const { found, failures, known = [] } = await walk(term, { ...request, known: [...listed.keys()] });
    progress.advance((done += own.length), names.length);
    const packages = [...found, ...known.map((path) => listed.get(path)!)];
    return { packages: packages.map((each) => indexEntry(place, each)), failures };
  });
}

async function packageListOf({ packageList }: Place, context: Context): Promise<PackageList> {
  return packageList
    ? (await import("./published-list.ts")).readPackageList(packageList, context)
    : new Map();
}

function indexEntry({ prefix, path }: Place, { attributePath, name, meta }: Described): IndexedPackage {
  const { name: pname, version } = splitPackageName(name);
  return {
    attribute: [...prefix, ...path, ...attributePath].join("."),
    shortAttribute: printAttributePath([...path, ...attributePath]),
    pname,
    version,
    description: typeof meta.description === "string" ? meta.description.replaceAll("\n", " ") : "",
  };
}
