// nix-env's way of naming packages: a regex for the name, then perhaps a version.
import { compareVersions, splitPackageName } from "../../formats/package-name.ts";
import { priorityOf } from "../../profile/nix-env/manifest.ts";
import { compileWholeMatch } from "../../profile/select-packages.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { didYouMean } from "../../system/text/suggestions.ts";
import type { NixEnvPackage } from "./package.ts";
import { withinPatternLimit } from "../../system/text/regex-time-limit.ts";

interface Named {
  readonly name: string;
}

export function matching<Item extends Named>(items: readonly Item[], selector: string): Item[] {
  const { name: pattern, version: wanted } = splitPackageName(selector);
  const regex = compileWholeMatch(pattern === "*" ? ".*" : pattern);
  const fits = (item: Item): boolean => {
    const { name, version } = splitPackageName(item.name);
    return regex.test(name) && (wanted === "" || wanted === version);
  };
  return withinPatternLimit([pattern], items.length, () => items.filter(fits));
}

/** What each selector matches. Only `*` may match nothing, and no selector at all means `*`. */
function matchSelectors<Item extends Named>(items: readonly Item[], selectors: readonly string[]): Item[][] {
  return (selectors.length > 0 ? selectors : ["*"]).map((selector) => {
    const matches = matching(items, selector);
    if (matches.length > 0 || selector === "*") return matches;
    const names = items.flatMap(({ name }) => [name, splitPackageName(name).name]);
    throw new FirnError("package-not-found", `selector '${selector}' matches no derivations`, {
      hint: didYouMean(selector, names),
    });
  });
}

export function selectAll<Item extends Named>(items: readonly Item[], selectors: readonly string[]): Item[] {
  return [...new Set(matchSelectors(items, selectors).flat())];
}

/** Of each selector's matches, one for each name: for this system, then of the best priority, then the newest. */
export async function selectBest(
  packages: readonly NixEnvPackage[],
  selectors: readonly string[],
  context: Context,
): Promise<NixEnvPackage[]> {
  const chosen = new Set<NixEnvPackage>();
  for (const matches of matchSelectors(packages, selectors)) {
    const best = new Map<string, Ranked>();
    for (const ranked of await Promise.all(matches.map((pkg) => rank(pkg, context)))) {
      const rival = best.get(ranked.name);
      if (!rival || (Number(ranked.isNative) - Number(rival.isNative) || compareRanks(ranked, rival)) > 0)
        best.set(ranked.name, ranked);
    }
    for (const name of [...best.keys()].sort()) chosen.add(best.get(name)!.pkg);
  }
  return [...chosen];
}

export interface Ranked {
  readonly pkg: NixEnvPackage;
  readonly name: string;
  readonly version: string;
  readonly priority: number;
  readonly isNative: boolean;
}

export async function rank(pkg: NixEnvPackage, { settings }: Context): Promise<Ranked> {
  const details = await pkg.details({ fields: ["system"], meta: ["priority"] });
  return {
    pkg,
    ...splitPackageName(pkg.name),
    priority: priorityOf(details, 0),
    isNative: details.system === settings.system,
  };
}

/** Positive if `a` is to be preferred. */
export function compareRanks(a: Ranked, b: Ranked): number {
  return b.priority - a.priority || compareVersions(a.version, b.version);
}
