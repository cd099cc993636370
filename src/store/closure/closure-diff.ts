import { splitPackageName } from "../../formats/package-name.ts";
import { nameOf, type StorePath } from "../../formats/store-path.ts";
import { queryClosure } from "./closure.ts";
import type { Store } from "../store.ts";

export type ClosureChange = {
  readonly name: string;
  /** The versions that only one side has. A version may be empty. */
  readonly removed: readonly string[];
  readonly added: readonly string[];
  /** In bytes of NAR. */
  readonly sizeChange: number;
};

export type ClosureDiff = {
  readonly changes: readonly ClosureChange[];
  readonly sizeBefore: number;
  readonly sizeAfter: number;
};

interface Group {
  readonly versions: Set<string>;
  size: number;
}

/** As in Nix, a smaller change of size is not worth a line. */
export const noticeableSize = 8 * 1024;

/** Compares two closures by the names and versions of their paths. */
export async function diffClosures(
  store: Store,
  before: readonly StorePath[],
  after: readonly StorePath[],
): Promise<ClosureDiff> {
  const [old, now] = await Promise.all([groupClosure(store, before), groupClosure(store, after)]);
  const changes = [...new Set([...old.keys(), ...now.keys()])].sort().flatMap((name) => {
    const [a, b] = [old.get(name), now.get(name)];
    const [removed, added] = [versionsOnlyIn(a, b), versionsOnlyIn(b, a)];
    const sizeChange = (b?.size ?? 0) - (a?.size ?? 0);
    const differs = removed.length + added.length > 0 || Math.abs(sizeChange) >= noticeableSize;
    return differs ? { name, removed, added, sizeChange } : [];
  });
  const total = (groups: Map<string, Group>): number =>
    [...groups.values()].reduce((sum, { size }) => sum + size, 0);
  return { changes, sizeBefore: total(old), sizeAfter: total(now) };
}

async function groupClosure(store: Store, paths: readonly StorePath[]): Promise<Map<string, Group>> {
  const groups = new Map<string, Group>();
  for (const { path, narSize } of await queryClosure(store, paths)) {
    // A final word is taken for the name of an output, such as "dev".
    const { name, version } = splitPackageName(nameOf(path).replace(/-([a-z]+|lib32|lib64)$/, ""));
    const group = groups.get(name) ?? { versions: new Set(), size: 0 };
    groups.set(name, group);
    group.versions.add(version);
    group.size += narSize;
  }
  return groups;
}

function versionsOnlyIn(group: Group | undefined, other: Group | undefined): string[] {
  return [...(group?.versions ?? [])].filter((version) => !other?.versions.has(version)).sort();
}
