// What is searched, and the walk that lists its packages.
import { availableParallelism } from "node:os";
import { printAttributePath } from "../../eval/attribute-path.ts";
import type { Evaluator } from "../../eval/evaluator.ts";
import type { AutoArguments, NixValue } from "../../eval/nix-value.ts";
import type { Walk } from "../../eval/questions.ts";
import { splitPackageName } from "../../formats/package-name.ts";
import { withSettings } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import type { Progress } from "../../system/events.ts";
import { listOf } from "../../system/text/suggestions.ts";
import type { CleanTree } from "./commit.ts";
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
}

export interface Listing {
  readonly packages: IndexedPackage[];
  readonly failures: number;
  /** Undefined if the evaluation cannot be repeated. */
  readonly observations: ReturnType<Evaluator["observations"]>;
}

/** Each evaluator has to evaluate the set's common core for itself, so more of them soon stop paying. */
const mostEvaluators = 4;
const fewestNamesToShare = 1000;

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
  const forks = Array.from({ length: Math.min(availableParallelism(), mostEvaluators) }, startFork);
  try {
    const places = await existingPlaces(source, forks[0]!);
    const packages: IndexedPackage[] = [];
    let failures = 0;
    for (const place of places) {
      for (const walk of await walkPlace(source, place, forks, progress)) {
        for (const found of walk.found) packages.push(indexEntry(place, found));
        failures += walk.failures;
      }
    }
    const observed = forks.map((fork) => fork.observations());
    return {
      packages,
      failures,
      observations: observed.includes(undefined)
        ? undefined
        : distinct(observed.flatMap((some) => some ?? [])),
    };
  } finally {
    await Promise.all(forks.map((fork) => fork.close()));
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

async function walkPlace(
  source: SearchSource,
  { prefix, path }: Place,
  forks: readonly Evaluator[],
  progress: Progress,
): Promise<Walk<never>[]> {
  const { term } = source.value.get(...prefix, ...path).autoCall(source.args);
  const size = (await forks[0]!.value(term).names()).length;
  const workers = size < fewestNamesToShare ? forks.slice(0, 1) : forks;
  const done = workers.map(() => 0);
  return Promise.all(
    workers.map((worker, index) => {
      const onProgress = (count: number): void => {
        done[index] = count;
        progress.advance(Math.min(...done), size);
      };
      const shard = { index, count: workers.length };
      return worker
        .value(term)
        .with({ onProgress })
        .findDerivations<never>({ style: "search", fields: [], meta: ["description"], shard });
    }),
  );
}

function indexEntry(
  { prefix, path }: Place,
  { attributePath, name, meta }: Walk<never>["found"][number],
): IndexedPackage {
  const { name: pname, version } = splitPackageName(name);
  return {
    attribute: [...prefix, ...path, ...attributePath].join("."),
    shortAttribute: printAttributePath([...path, ...attributePath]),
    pname,
    version,
    description: typeof meta.description === "string" ? meta.description.replaceAll("\n", " ") : "",
  };
}

function distinct<T>(items: readonly T[]): T[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}
