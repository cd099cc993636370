// What `nix-env --query` finds out.
import type { DerivationField } from "../../eval/questions.ts";
import { compareVersions, splitPackageName } from "../../formats/package-name.ts";
import type { ClassicElement } from "../../profile/nix-env/manifest.ts";
import { hasCode } from "../../system/errors.ts";
import type { AvailablePackages } from "./available-packages.ts";
import { type Details, mainOutput, type NixEnvPackage, packageOfElement, type Wanted } from "./package.ts";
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
  packages: AvailablePackages,
  readInstalled: () => Promise<ClassicElement[]>,
  query: Query,
): Promise<Item[]> {
  const { available, compare } = query;
  const installed = !available || compare || query.status ? await readInstalled() : [];
  const candidates = available || compare ? await packages.all(query.attribute) : [];
  const own = installed.map((element, index) => ({ ...packageOfElement(element), attrPath: String(index) }));
  const selected = selectAll(available ? candidates : own, query.selectors).sort(byName);

  const needsStatus = query.status || query.prebuiltOnly;
  const fields: DerivationField[] = [
    ...query.fields,
    ...(needsStatus ? (["outputName", "outputs"] as const) : []),
  ];
  let items = (await Promise.all(selected.map((pkg) => describe(pkg, { fields, meta: query.meta })))).flat();
  if (needsStatus) items = await withStatus(items, installed, packages);
  if (query.prebuiltOnly) items = items.filter(({ status }) => status?.valid || status?.substitutable);
  return compare ? withComparison(items, available ? installed : candidates) : items;
}

function byName(a: NixEnvPackage, b: NixEnvPackage): number {
  const [x, y] = [a.name.toUpperCase(), b.name.toUpperCase()];
  return x < y ? -1 : Number(x > y);
}

/** A package that asserts or throws, such as one marked as broken, is left out. */
async function describe(pkg: NixEnvPackage, wanted: Wanted): Promise<Item[]> {
  try {
    return [{ ...(await pkg.details(wanted)), name: pkg.name, attrPath: pkg.attrPath }];
  } catch (error) {
    if (hasCode(error, "assertion-failed", "thrown")) return [];
    throw error;
  }
}

async function withStatus(
  items: readonly Item[],
  elements: readonly ClassicElement[],
  available: AvailablePackages,
): Promise<Item[]> {
  const installed = new Set(elements.map(({ outPath }) => outPath));
  const { valid, cached } = await available.presence(items.flatMap((item) => mainOutput(item) ?? []));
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
