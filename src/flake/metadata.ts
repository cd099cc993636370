// All that is known of a flake without evaluating it.
import { createHash } from "node:crypto";
import type { InputAttributes } from "../fetch/input.ts";
import { sourcePath } from "../fetch/source.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { type JsonObject, sortedJson } from "../system/text/json.ts";
import { completeLock, lockedReference } from "./lock/lock-flake.ts";
import type { LockedFlake } from "./lock/options-and-result.ts";
import { lockToJson } from "./lock/lock-file.ts";
import { printFlakeReference, referenceToAttributes } from "./reference.ts";

/** The shape of `nix flake metadata --json`. */
export type FlakeMetadata = Readonly<{
  description?: string;
  originalUrl: string;
  original: InputAttributes;
  resolvedUrl: string;
  resolved: InputAttributes;
  url: string;
  locked: InputAttributes;
  revision?: string;
  dirtyRevision?: string;
  revCount?: number;
  lastModified?: number;
  path: string;
  locks: JsonObject;
  /** Changes whenever anything that the flake can see does. */
  fingerprint: string;
}>;

export async function describeFlake(
  flake: LockedFlake,
  store: Store,
  context: Context,
): Promise<FlakeMetadata> {
  const reference = await lockedReference(flake, context);
  const { input } = reference;
  await completeLock(flake.lock, context);
  const [locked, locks] = [referenceToAttributes(reference), lockToJson(flake.lock)];
  return {
    description: flake.declaration.description,
    originalUrl: printFlakeReference(flake.original),
    original: referenceToAttributes(flake.original),
    resolvedUrl: printFlakeReference(flake.resolved),
    resolved: referenceToAttributes(flake.resolved),
    url: printFlakeReference(reference),
    locked,
    revision: input.rev,
    dirtyRevision: input.type === "git" ? input.dirtyRev : undefined,
    revCount: input.revCount,
    lastModified: input.lastModified,
    path: store.directory.print(await sourcePath({ ...flake.source, locked: input }, store, context)),
    locks,
    fingerprint: createHash("sha256")
      .update(sortedJson([locked, locks]))
      .digest("hex"),
  };
}
