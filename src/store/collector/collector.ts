// The collector of a local store.
import { hasCode } from "../../system/errors.ts";
import { serveRoots } from "../local/collector-socket.ts";
import type { LocalState } from "../local/move-into-place.ts";
import { releaseReserve, reserveSpace } from "../local/reserved-space.ts";
import { holdLock, lockSchema } from "../local/setup.ts";
import { readTemporaryRoots } from "../local/temporary-roots.ts";
import type { Collected, CollectOptions, Root } from "../store.ts";
import { Collection } from "./mark-and-delete.ts";
import { findPermanentRoots } from "./permanent-roots.ts";
import { findProcessRoots } from "./process-roots.ts";

export async function collectGarbage(local: LocalState, options: CollectOptions): Promise<Collected> {
  const { layout, context } = local;
  const collection = new Collection(local, options);
  const text = options.dryRun ? "finding garbage" : "collecting garbage";
  const run = (): Promise<Collected> =>
    context.events.during({ kind: "task", text }, (progress) => collection.run(progress));
  if (options.dryRun) return run();

  releaseReserve(layout);
  const undo = [() => reserveSpace(layout, context)];
  try {
    undo.push((await lockSchema(layout, context)).release);
    undo.push((await holdLock(layout.collectorLock, "exclusive", "the garbage collector", context)).release);
    undo.push((await serveRoots(layout.collectorSocket, (path) => collection.acceptRoot(path))).close);
    return await run();
  } finally {
    for (const step of undo.reverse()) step();
  }
}

/** Every root of a valid path, and every temporary root, sorted by holder. */
export function findRoots(local: LocalState): Root[] {
  const { layout, context } = local;
  const lasting = [...findPermanentRoots(local, false), ...findProcessRoots(layout, context)];
  // Generations are deleted on the strength of this list, before a collection has had its own look.
  onFullDisk(local, () => local.database.checkIntegrity());
  const roots = [
    ...lasting.filter(({ path }) => local.database.isValid(path)),
    ...readTemporaryRoots(layout, false),
  ];
  const distinct = new Map(roots.map((root) => [`${root.holder}\0${root.path}`, root]));
  return [...distinct.keys()].sort().map((key) => distinct.get(key)!);
}

/** Even reading the database takes a little space, and roots are listed on the way to a collection. */
function onFullDisk<T>({ layout }: LocalState, query: () => T): T {
  try {
    return query();
  } catch (error) {
    if (!hasCode(error, "disk-full")) throw error;
    releaseReserve(layout);
    return query();
  }
}
