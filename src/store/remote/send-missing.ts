import type { StorePath } from "../../formats/store-path.ts";
import { receiveWithRecovery } from "../trust/check-incoming.ts";
import type { AddOptions, IncomingObject, Store } from "../store.ts";

/** `Store.add` for a remote store, given a way to send a batch. */
export async function sendMissing(
  store: Store,
  objects: readonly IncomingObject[],
  options: AddOptions,
  send: (batch: readonly IncomingObject[]) => Promise<void>,
): Promise<void> {
  const paths = objects.map(({ info }) => info.path);
  await store.roots?.addTemporary(paths);
  const valid = options.repair ? new Set<StorePath>() : await store.queryValidPaths(paths);
  const missing = objects.filter(({ info }) => !valid.has(info.path));
  if (missing.length === 0) return;
  if (!options.recover) return send(missing);

  // To recover from a failure, it must be known whose it is.
  const leftOut = new Set<StorePath>();
  for (const object of missing) {
    const isComplete = !object.info.references.some((reference) => leftOut.has(reference));
    const sent =
      isComplete && (await receiveWithRecovery(object, options, (next) => send([next]).then(() => true)));
    if (!sent) leftOut.add(object.info.path);
  }
}
