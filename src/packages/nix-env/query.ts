// What `nix-env --query` finds out.
import type { DerivationField } from "../../eval/questions.ts";
import { compareVersions, splitPackageName } from "../../formats/package-name.ts";
import type { ClassicElement } from "../../profile/classic-manifest.ts";
import { hasCode } from "../../system/errors.ts";
import type { Catalogue } from "./available-packages.ts";
import { type Details, mainOutput, type Offer, offerOfElement, type Wanted } from "./package.ts";
import { selectAll } from "./selectors.ts";

export interface Query extends Wanted {
  /** List what could be installed, not what is. */
  readonly available: boolean;
  readonly attribute?: string;
  readonly selectors: readonly string[];
  readonly status: boolean;
  readonly prebuiltOnly: boolean;
  readonly compare: boolean;
}

export interface Item extends Details {
  readonly name: string;
  readonly attrPath: string;
  readonly status?: { readonly installed: boolean; readonly valid: boolean; readonly substitutable: boolean };
  /** How its version compares with the highest on the other side, installed or available. */
  readonly comparison?: { readonly sign: "<" | "=" | ">"; readonly version: string };
}

/** Sorted by name, whatever its case. */
export async function queryPackages(
  catalogue: Catalogue,
  readInstalled: () => Promise<ClassicElement[]>,
  query: Query,
): Promise<Item[]> {
  const { available, compare } = query;
  const installed = !available || compare || query.status ? await readInstalled() : [];
  const offered = available || compare ? await catalogue.available(query.attribute) : [];
  const own = installed.map((element, index) => ({ ...offerOfElement(element), attrPath: String(index) }));
  const selected = selectAll(available ? offered : own, query.selectors).sort(byName);

  const needsStatus = query.status || query.prebuiltOnly;
  const fields: DerivationField[] = [
    ...query.fields,
    ...(needsStatus ? (["outputName", "outputs"] as const) : []),
  ];
  let items = (
    await Promise.all(selected.map((offer) => describe(offer, { fields, meta: query.meta })))
  ).flat();
  if (needsStatus) items = await withStatus(items, installed, catalogue);
  if (query.prebuiltOnly) items = items.filter(({ status }) => status?.valid || status?.substitutable);
  return compare ? withComparison(items, available ? installed : offered) : items;
}

function byName(a: Offer, b: Offer): number {
  const [x, y] = [a.name.toUpperCase(), b.name.toUpperCase()];
  return x < y ? -1 : Number(x > y);
}

/** A package that asserts or throws, such as one marked as broken, is left out. */
async function describe(offer: Offer, wanted: Wanted): Promise<Item[]> {
  try {
    return [{ ...(await offer.details(wanted)), name: offer.name, attrPath: offer.attrPath }];
  } catch (error) {
    if (hasCode(error, "assertion-failed", "thrown")) return [];
    throw error;
  }
}

async function withStatus(
  items: readonly Item[],
  elements: readonly ClassicElement[],
  catalogue: Catalogue,
): Promise<Item[]> {
  const installed = new Set(elements.map(({ outPath }) => outPath));
  const { valid, cached } = await catalogue.presence(items.flatMap((item) => mainOutput(item) ?? []));
  return items.map((item) => {
    const path = mainOutput(item) ?? "";
    return {
      ...item,
      status: { installed: installed.has(path), valid: valid.has(path), substitutable: cached.has(path) },
    };
  });
}

function withComparison(items: readonly Item[], others: readonly { name: string }[]): Item[] {
  const highest = new Map<string, string>();
  for (const { name, version } of others.map((other) => splitPackageName(other.name))) {
    if (compareVersions(highest.get(name) ?? version, version) <= 0) highest.set(name, version);
  }
  return items.map((item) => {
    const own = splitPackageName(item.name);
    const version = highest.get(own.name);
    if (version === undefined) return item;
    return {
      ...item,
      comparison: { sign: (["<", "=", ">"] as const)[compareVersions(own.version, version) + 1]!, version },
    };
  });
}
