// Collects garbage by itself when free space falls below `min-free`.
import { statfsSync } from "node:fs";
import { toFirnError } from "../../system/errors.ts";
import { formatSize } from "../../system/text/sizes.ts";
import type { LocalState } from "../local/move-into-place.ts";

/** After a collection, another is worth its time only when free space has shrunk by this much. */
const worthAnotherRun = 0.97;

export class AutomaticCollector {
  private running?: Promise<void>;
  private lastCheck = -Infinity;
  private freeAfterLastRun = Infinity;

  constructor(private readonly local: LocalState) {}

  /** Never fails: the work that asked may well fit in the space that is left. */
  makeRoom(): Promise<void> {
    const { settings, events } = this.local.context;
    const isDue = performance.now() - this.lastCheck >= settings["min-free-check-interval"] * 1000;
    if (settings["min-free"] > 0 && isDue) {
      this.running ??= this.collectIfShort()
        .catch((error) => events.warn(`cannot make room in the store: ${toFirnError(error).message}`))
        .finally(() => {
          this.running = undefined;
          this.lastCheck = performance.now();
        });
    }
    return this.finished();
  }

  async finished(): Promise<void> {
    await this.running;
  }

  private async collectIfShort(): Promise<void> {
    const { settings, events } = this.local.context;
    const free = this.freeSpace();
    if (free >= Math.min(settings["min-free"], settings["max-free"], this.freeAfterLastRun * worthAnotherRun))
      return;
    events.notice(`only ${formatSize(free)} is free, which is less than min-free; collecting garbage`);
    const { collectGarbage } = await import("./collector.ts");
    await collectGarbage(this.local, { maxBytes: settings["max-free"] - free });
    this.freeAfterLastRun = this.freeSpace();
  }

  private freeSpace(): number {
    const { bavail, bsize } = statfsSync(this.local.layout.objects);
    return bavail * bsize;
  }
}
