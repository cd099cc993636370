// Checks paths of any store against their hashes and signatures.
import { hashStream, printHash, sameHash } from "../../formats/hash.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import { countValidSignatures, isContentAddressed } from "../../formats/signature.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { mapConcurrently } from "../../system/concurrency.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import { pauseWhenBusy } from "../../system/pause.ts";
import { requirePathInfo, type Store } from "../store.ts";

export interface VerifyOptions {
  readonly contents: boolean;
  readonly trust: boolean;
  /** With a number, being built here is not enough. */
  readonly signaturesNeeded?: number;
  /** Stores whose signatures count too. */
  readonly signatureSources?: readonly Store[];
}

/** The paths with each kind of problem. `failed` ones could not be checked at all. */
export type Verdicts = Record<"corrupted" | "untrusted" | "failed", StorePath[]>;

const pathsAtOnce = 8;

/** Goes on after a problem, and reports each as an event. */
export function verifyPaths(
  store: Store,
  paths: readonly StorePath[],
  context: Context,
  options: VerifyOptions,
): Promise<Verdicts> {
  const verdicts: Verdicts = { corrupted: [], untrusted: [], failed: [] };
  const pause = pauseWhenBusy(context.signal);
  const record = (kind: keyof Verdicts, path: StorePath, error: FirnError | undefined): void => {
    if (!error) return;
    verdicts[kind].push(path);
    context.events.emit({ type: "error", error: error.toRecord() });
  };
  return context.events.during({ kind: "task", text: "verifying paths" }, async (progress) => {
    let done = 0;
    await mapConcurrently(paths, pathsAtOnce, async (path) => {
      await pause();
      try {
        const info = await requirePathInfo(store, path);
        if (options.contents) record("corrupted", path, await findDamage(store, info));
        if (options.trust) record("untrusted", path, await findDistrust(store, info, context, options));
      } catch (error) {
        context.signal.throwIfAborted();
        record("failed", path, toFirnError(error));
      }
      progress.advance(++done, paths.length);
    });
    for (const found of Object.values(verdicts)) found.sort();
    return verdicts;
  });
}

/** Undefined if the path's contents are those that were registered. */
export async function findDamage(store: Store, info: PathInfo): Promise<FirnError | undefined> {
  const { hash } = await hashStream(info.narHash.algorithm, store.readNar(info.path));
  if (sameHash(hash, info.narHash)) return undefined;
  const path = store.directory.print(info.path);
  return new FirnError(
    "store-damaged",
    `the path '${path}' was modified: its hash should be ${printHash(info.narHash)}, but is ${printHash(hash)}`,
    { hint: `run 'firn store repair ${path}'`, details: { path } },
  );
}

async function findDistrust(
  { directory }: Store,
  info: PathInfo,
  { settings }: Context,
  { signaturesNeeded, signatureSources = [] }: VerifyOptions,
): Promise<FirnError | undefined> {
  if ((info.ultimate && !signaturesNeeded) || isContentAddressed(directory, info)) return undefined;
  const needed = signaturesNeeded || 1;
  const signatures = [...info.signatures];
  const count = (): number =>
    countValidSignatures(directory, { ...info, signatures }, settings["trusted-public-keys"]);
  for (const source of signatureSources) {
    if (count() < needed) signatures.push(...((await source.queryPathInfo(info.path))?.signatures ?? []));
  }
  const found = count();
  if (found >= needed) return undefined;
  const path = directory.print(info.path);
  return new FirnError(
    "untrusted-path",
    `the path '${path}' is untrusted: it has ${found} of ${needed} trusted signatures`,
    {
      details: { path },
    },
  );
}
