// Takes in a batch: archives are unpacked side by side, then made valid in large groups, each with one sync.
import { sameHash } from "../../formats/hash.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { Limiter, mapConcurrently } from "../../system/concurrency.ts";
import { toFirnError } from "../../system/errors.ts";
import { removeTree } from "../../system/files/disk-trees.ts";
import { SyncAhead } from "../../system/files/sync-ahead.ts";
import { sortTopologically } from "../closure/closure.ts";
import { checkTrust, receiveWithRecovery, verifiedNar } from "../trust/check-incoming.ts";
import type { AddOptions, IncomingObject } from "../store.ts";
import { unpackDifference } from "../files/difference.ts";
import { unpackNar } from "../files/unpack.ts";
import { lockPaths } from "./path-locks.ts";
import { type StagedObject, install, scratchPlace, type LocalState } from "./move-into-place.ts";
import { withPauses } from "../../system/pause.ts";

/** Each path's lock is an open file, and 1024 of those are allowed everywhere. */
const mostPathsInGroup = 800;
/** A long download is registered as it goes, so that the disk works meanwhile and a crash loses little. */
const mostBytesWaiting = 32 * 1024 * 1024;

export class AddBatch {
  /** The objects that are not valid yet, in order, each with what has arrived of it. */
  private readonly pending = new Map<StorePath, StagedObject | undefined>();
  private readonly installer = new Limiter(1);
  private bytesWaiting = 0;
  private readonly syncAhead?: SyncAhead;

  constructor(
    private readonly local: LocalState,
    private readonly options: AddOptions,
    private readonly makeRoom: () => Promise<void>,
  ) {
    if (local.context.settings["sync-before-registering"])
      this.syncAhead = new SyncAhead(local.layout.objects);
  }

  async run(objects: readonly IncomingObject[]): Promise<void> {
    const { settings } = this.local.context;
    const distinct = objects.filter(
      ({ info }) => !this.pending.has(info.path) && this.pending.set(info.path, undefined),
    );
    try {
      await mapConcurrently(
        distinct,
        this.options.concurrency ?? settings["max-substitution-jobs"],
        (object) => this.take(object),
      );
      await this.installReady();
    } catch (error) {
      // What has arrived whole is worth keeping, but the first failure is the one to report.
      await this.installReady().catch(() => {});
      throw error;
    } finally {
      for (const staged of this.pending.values()) discard(staged);
    }
  }

  private async take(object: IncomingObject): Promise<void> {
    const staged =
      "file" in object
        ? object
        : await receiveWithRecovery(object, this.options, (next) => this.unpack(next));
    if (!staged) return;
    this.pending.set(object.info.path, staged);
    this.bytesWaiting += staged.info.narSize;
    if (this.bytesWaiting >= mostBytesWaiting) await this.installReady();
  }

  private async unpack(object: IncomingObject): Promise<StagedObject> {
    const { layout, context } = this.local;
    const { info } = object;
    context.signal.throwIfAborted();
    if (this.options.checkSignatures !== false)
      checkTrust(info, layout.directory, context.settings["trusted-public-keys"]);
    await this.makeRoom();
    const source = scratchPlace(layout, info.path);
    const options = {
      canonical: true,
      caseHack: context.settings["use-case-hack"],
      onWrite: (bytes: number) => this.syncAhead?.noteWritten(bytes),
    };
    const difference = "difference" in object ? object.difference : undefined;
    const isMade =
      difference &&
      sameHash(difference.nar.hash, info.narHash) &&
      (await unpackDifference(difference, source, options, context.signal));
    if (!isMade) {
      const nar = withPauses(verifiedNar(object, layout.directory, { lend: true }), context.signal);
      await unpackNar(nar, source, options);
    }
    return { info, source };
  }

  private installReady(): Promise<void> {
    this.bytesWaiting = 0;
    return this.installer.run(async () => {
      const ready = this.ready();
      for (let start = 0; start < ready.length; start += mostPathsInGroup) {
        await this.installGroup(ready.slice(start, start + mostPathsInGroup));
      }
    });
  }

  /** The objects that wait for no other, each after its references. */
  private ready(): StagedObject[] {
    const ready = new Map<StorePath, StagedObject>();
    const arrived = [...this.pending.values()].filter((staged) => staged !== undefined);
    for (const { path, references, staged } of sortTopologically(
      arrived.map((staged) => ({ ...staged.info, staged })),
    )) {
      if (references.every((other) => other === path || ready.has(other) || !this.pending.has(other))) {
        ready.set(path, staged);
      }
    }
    return [...ready.values()];
  }

  private async installGroup(group: readonly StagedObject[]): Promise<void> {
    const { layout, context } = this.local;
    const places = this.options.locked ? [] : group.map(({ info }) => `${layout.objects}/${info.path}`);
    const lock = await lockPaths(places, context);
    try {
      await this.syncAhead?.finished().catch((error: unknown) => {
        throw toFirnError(error, `write to the store '${layout.objects}'`);
      });
      await install(this.local, group, this.options.repair ?? false);
    } finally {
      lock.release();
    }
    for (const staged of group) {
      this.pending.delete(staged.info.path);
      // It is still there if another process was quicker.
      discard(staged);
    }
  }
}

function discard(staged: StagedObject | undefined): void {
  if (staged && "source" in staged) removeTree(staged.source);
}
