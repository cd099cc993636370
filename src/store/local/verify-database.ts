// Brings the database of a whole local store into agreement with its files.
import { rmSync } from "node:fs";
import { basename } from "node:path";
import { hashStream, sameHash, zeroHash } from "../../formats/hash.ts";
import { writeNar } from "../../formats/nar/write.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { textToBytes } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import { entryExists } from "../../system/files/disk-trees.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import { canonicaliseTree } from "../files/canonical.ts";
import { queryInOrder } from "../closure/closure.ts";
import { sharedFiles } from "../collector/measure-freed-space.ts";
import { forEachPath } from "./for-each-path.ts";
import { linkNameOf } from "./optimise-path.ts";
import { physicalPath, requireCapability, type Store } from "../store.ts";
import { findDamage } from "../trust/verify.ts";

export interface CheckOptions {
  readonly contents: boolean;
  /** Restores a damaged path. */
  readonly repair?: (path: StorePath) => Promise<unknown>;
}

/** Forgets paths that have vanished, and reports other damage as events. True if none is left. */
export async function checkStore(
  store: Store,
  context: Context,
  { contents, repair }: CheckOptions,
): Promise<boolean> {
  if (store.maintenance) return !(await store.maintenance.verify(contents, repair !== undefined));
  let sound = true;
  const report = (error: unknown): void =>
    context.events.emit({ type: "error", error: toFirnError(error).toRecord() });
  const mend = async (damage: FirnError, fix: (() => unknown) | undefined): Promise<void> => {
    report(damage);
    try {
      if (fix) await fix();
      else sound = false;
    } catch (error) {
      context.signal.throwIfAborted();
      report(error);
      sound = false;
    }
  };

  for (const path of await forgetVanished(store, context)) {
    const damage = new FirnError(
      "store-damaged",
      `the path '${store.directory.print(path)}' has vanished, but others refer to it`,
    );
    await mend(damage, repair && (() => repair(path)));
  }
  if (!contents) return sound;
  for (const { file } of sharedFiles(requireCapability(store, "files").physicalDirectory)) {
    if (linkNameOf(textToBytes(file)) === basename(file)) continue;
    await mend(
      new FirnError("store-damaged", `the shared file '${file}' was modified`),
      repair && (() => rmSync(file)),
    );
  }
  await forEachPath(store, "checking contents", context, async (info) => {
    if (!entryExists(physicalPath(store, info.path))) return;
    const damage = await findDamage(store, await withNarHash(store, info)).catch((error) =>
      toFirnError(error),
    );
    context.signal.throwIfAborted();
    if (damage) await mend(damage, repair && (() => repair(info.path)));
  });
  return sound;
}

/** Registers objects that are in the store's folder already. An entry with a zero hash is hashed. */
export async function registerExisting(store: Store, infos: readonly PathInfo[]): Promise<void> {
  const direct = requireCapability(store, "direct");
  await store.roots?.addTemporary(infos.map(({ path }) => path));
  const complete: PathInfo[] = [];
  for (const info of infos) {
    const location = physicalPath(store, info.path);
    if (!entryExists(location))
      throw new FirnError("file-not-found", `cannot register '${location}': it does not exist`);
    canonicaliseTree(location);
    complete.push(lacksHash(info) ? await hashed(store, info) : info);
  }
  await direct.register(complete);
}

/** Returns those that cannot be forgotten, because valid paths refer to them. */
async function forgetVanished(store: Store, { events }: Context): Promise<StorePath[]> {
  const direct = requireCapability(store, "direct");
  const hasVanished = (path: StorePath): boolean => !entryExists(physicalPath(store, path));
  const suspects = (await requireCapability(store, "index").allPaths()).filter(hasVanished);
  // A collector may have deleted them in the proper way, and another process may be adding them again.
  await store.roots?.addTemporary(suspects);
  const vanished = [...(await store.queryValidPaths(suspects))].filter(hasVanished);
  const needed: StorePath[] = [];
  for (const { path } of (await queryInOrder(store, vanished)).reverse()) {
    if (await direct.invalidate(path))
      events.notice(`the path '${store.directory.print(path)}' has vanished; forgetting it`);
    else needed.push(path);
  }
  return needed;
}

/** Very old entries, and some that `--load-db` made, have no hash or size. */
async function withNarHash(store: Store, info: PathInfo): Promise<PathInfo> {
  if (!lacksHash(info) && info.narSize > 0) return info;
  const actual = await hashed(store, info);
  if (!lacksHash(info) && !sameHash(actual.narHash, info.narHash)) return info;
  await requireCapability(store, "direct").register([actual]);
  return actual;
}

function lacksHash({ narHash }: PathInfo): boolean {
  return sameHash(narHash, zeroHash(narHash.algorithm));
}

async function hashed(store: Store, info: PathInfo): Promise<PathInfo> {
  const { hash, size } = await hashStream(
    "sha256",
    writeNar(diskTree, textToBytes(physicalPath(store, info.path))),
  );
  return { ...info, narHash: hash, narSize: size };
}
