import { textToBytes } from "../../system/text/bytes.ts";
import { removeTreeInParallel } from "../../system/files/disk-trees.ts";
import { toFirnError } from "../../system/errors.ts";
import type { Events } from "../../system/events.ts";

/**
 * Deletes what builds leave behind while the next ones run. Where the disk is told of every freed block,
 * that takes longer than a small build itself.
 */
export class Trash {
  private readonly underWay = new Set<Promise<void>>();

  constructor(private readonly events: Events) {}

  discard(folder: string): void {
    const removal = removeTreeInParallel(textToBytes(folder))
      .catch((error: unknown) => this.events.warn(toFirnError(error).message))
      .finally(() => this.underWay.delete(removal));
    this.underWay.add(removal);
  }

  async emptied(): Promise<void> {
    await Promise.all(this.underWay);
  }
}
