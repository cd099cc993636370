import { closeSync } from "node:fs";
import { textToBytes } from "../../system/text/bytes.ts";
import { removeTreeInParallel } from "../../system/files/disk-trees.ts";
import { toFirnError } from "../../system/errors.ts";
import type { Context } from "../../system/context.ts";
import { removeAfterExit } from "../../system/process/remove-after-exit.ts";

/**
 * Deletes what builds leave behind while the next ones run. Where the disk is told of every freed block,
 * that takes longer than a small build itself.
 */
export class Trash {
  private readonly underWay = new Set<Promise<void>>();

  constructor(private readonly context: Context) {}

  discard(folder: string): void {
    const removal = this.remove(folder)
      .catch((error: unknown) => this.context.events.warn(toFirnError(error).message))
      .finally(() => this.underWay.delete(removal));
    this.underWay.add(removal);
  }

  async emptied(): Promise<void> {
    await Promise.all(this.underWay);
  }

  private async remove(folder: string): Promise<void> {
    const { signal, env } = this.context;
    // After Ctrl-C the process has a second left, which a large build's folder may outlast.
    if (signal.aborted) closeSync(await removeAfterExit(folder, env));
    await removeTreeInParallel(textToBytes(folder));
  }
}
