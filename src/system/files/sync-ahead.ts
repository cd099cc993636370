import { syncFileSystem } from "./disk-trees.ts";

const leastBytes = 8 * 1024 * 1024;

/** Keeps the disk at work while much is written, so that the sync at the end has little left to wait for. */
export class SyncAhead {
  private bytesWaiting = 0;
  private isRunning = false;
  private latest: Promise<void> = Promise.resolve();

  constructor(private readonly folder: string) {}

  noteWritten(bytes: number): void {
    this.bytesWaiting += bytes;
    if (this.bytesWaiting < leastBytes || this.isRunning || process.platform !== "linux") return;
    this.bytesWaiting = 0;
    this.isRunning = true;
    this.latest = syncFileSystem(this.folder);
    // After a failure none starts again, so that `finished` still has it.
    this.latest.then(
      () => (this.isRunning = false),
      () => {},
    );
  }

  /** Linux reports a failed write only once, so a later sync does not stand in for this. */
  finished(): Promise<void> {
    return this.latest;
  }
}
