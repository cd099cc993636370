// Adds signatures to the paths of a store. Each function returns how many were new.
import type { PathInfo } from "../../formats/path-info.ts";
import { fingerprint, type SecretKey, signPathInfo } from "../../formats/signature.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { mapConcurrently } from "../../system/concurrency.ts";
import { requireCapability, requirePathInfo, type Store } from "../store.ts";

const pathsAtOnce = 25;

export function signPaths(store: Store, paths: Iterable<StorePath>, key: SecretKey): Promise<number> {
  return addSignatures(store, paths, async (info) => [signPathInfo(store.directory, info, key)]);
}

/** Takes the signatures that other stores have for the very same contents. */
export function copySignatures(
  store: Store,
  paths: Iterable<StorePath>,
  sources: readonly Store[],
): Promise<number> {
  return addSignatures(store, paths, async (info) => {
    const own = fingerprint(store.directory, info);
    const signaturesIn = async (source: Store): Promise<readonly string[]> => {
      const other = await source.queryPathInfo(info.path);
      return other && fingerprint(source.directory, other) === own ? other.signatures : [];
    };
    return (await Promise.all(sources.map(signaturesIn))).flat();
  });
}

async function addSignatures(
  store: Store,
  paths: Iterable<StorePath>,
  signaturesOf: (info: PathInfo) => Promise<string[]>,
): Promise<number> {
  const signatures = requireCapability(store, "signatures");
  const counts = await mapConcurrently(new Set(paths), pathsAtOnce, async (path) => {
    const info = await requirePathInfo(store, path);
    const fresh = [...new Set(await signaturesOf(info))].filter(
      (signature) => !info.signatures.includes(signature),
    );
    if (fresh.length > 0) await signatures.add(path, fresh);
    return fresh.length;
  });
  return counts.reduce((sum, count) => sum + count, 0);
}
