// Copies objects from one store to another.
import type { PathInfo } from "../formats/path-info.ts";
import { printOutputId, type Realisation } from "../formats/build-trace-entry.ts";
import { isTrustedRealisation } from "../formats/signature.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import type { Activity } from "../system/events.ts";
import { reportBytes } from "../system/streams.ts";
import { type ClosureOptions, queryClosure, queryInOrder } from "./closure/closure.ts";
import { type AddOptions, type IncomingObject, requireCapability, type Store } from "./store.ts";

export interface CopyOptions extends Pick<AddOptions, "checkSignatures" | "repair"> {
  /** Let a destination that builds for itself download from its own caches what it can. */
  readonly substitute?: boolean;
  /** Only say what would be copied. */
  readonly dryRun?: boolean;
}

/** Copies paths with all that they refer to, and returns those that the destination lacked. */
export async function copyClosure(
  from: Store,
  to: Store,
  paths: Iterable<StorePath>,
  context: Context,
  options: CopyOptions & ClosureOptions = {},
): Promise<PathInfo[]> {
  const tops = [...paths];
  await from.roots?.addTemporary(tops);
  return copyObjects(from, to, await queryClosure(from, tops, options), context, options);
}

/** Copies just these paths, whose references the destination must have or be given here. */
export async function copyPaths(
  from: Store,
  to: Store,
  paths: Iterable<StorePath>,
  context: Context,
  options: CopyOptions = {},
): Promise<PathInfo[]> {
  const all = [...paths];
  await from.roots?.addTemporary(all);
  return copyObjects(from, to, await queryInOrder(from, all), context, options);
}

/** Registers entries of the build trace. In a local store, they need a signature just as paths do. */
export async function copyRealisations(
  to: Store,
  realisations: Iterable<Realisation>,
  { settings }: Context,
  { checkSignatures = true }: CopyOptions = {},
): Promise<void> {
  const needsTrust = checkSignatures && settings["require-sigs"] && to.direct !== undefined;
  for (const realisation of realisations) {
    if (needsTrust && !isTrustedRealisation(realisation, settings["trusted-public-keys"])) {
      throw new FirnError(
        "untrusted-path",
        `cannot register '${printOutputId(realisation)}' because it lacks a signature by a trusted key`,
        {
          hint: "add the key to that store's trusted-public-keys or, unless a daemon serves it, use --no-check-sigs",
        },
      );
    }
    await requireCapability(to, "buildTrace").register(realisation);
  }
}

/** An object as another store receives it. While it is read, it is shown as `activity`. */
export function objectFrom(
  source: Store,
  info: PathInfo,
  activity: Activity,
  context: Context,
): IncomingObject {
  const { download, registrationTime, ultimate, ...portable } = info;
  return {
    info: portable,
    nar: (lending) =>
      reportBytes(source.readNar(info.path, lending), () => context.events.start(activity), info.narSize),
  };
}

async function copyObjects(
  from: Store,
  to: Store,
  infos: readonly PathInfo[],
  context: Context,
  { substitute, dryRun, checkSignatures, repair }: CopyOptions,
): Promise<PathInfo[]> {
  if (from.directory.path !== to.directory.path) {
    const names = (store: Store): string => `'${store.uri}' names its paths after '${store.directory.path}'`;
    throw new FirnError(
      "invalid-store",
      `cannot copy between these stores: ${names(from)}, but ${names(to)}`,
    );
  }
  if (!dryRun) await to.roots?.addTemporary(infos.map((info) => info.path));
  let missing = repair ? [...infos] : await lackedBy(to, infos);
  if (dryRun || missing.length === 0) return missing;
  if (substitute && to.builder) {
    await to.builder.substitute(missing.map(({ path }) => path));
    missing = await lackedBy(to, missing);
  }
  const objects = missing.map((info) => {
    const path = from.directory.print(info.path);
    return objectFrom(from, info, { kind: "copy", path, from: from.uri, to: to.uri }, context);
  });
  await to.add(objects, { checkSignatures, repair });
  return missing;
}

async function lackedBy(store: Store, infos: readonly PathInfo[]): Promise<PathInfo[]> {
  const valid = await store.queryValidPaths(infos.map((info) => info.path));
  return infos.filter((info) => !valid.has(info.path));
}
