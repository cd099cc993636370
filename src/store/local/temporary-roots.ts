// A process lists the paths that it is using in a file, which counts for as long as it is locked.
import {
  closeSync,
  fstatSync,
  ftruncateSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { StorePath } from "../../formats/store-path.ts";
import { removeTree } from "../../system/files/disk-trees.ts";
import { uniqueSuffix } from "../../system/files/atomic-files.ts";
import type { Context } from "../../system/context.ts";
import { errnoOf, toFirnError } from "../../system/errors.ts";
import { tryLockFile, unlockFile } from "../../system/files/locks.ts";
import type { Root } from "../store.ts";
import type { Layout } from "./layout.ts";
import { openLockFile } from "./setup.ts";

const retryMs = 20;

export class TemporaryRoots {
  private readonly held = new Set<StorePath>();
  private file?: { path: string; fd: number };
  private recordedBytes = 0;
  private collectorLock?: number;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly layout: Layout,
    private readonly context: Context,
  ) {}

  add(paths: Iterable<StorePath>): Promise<void> {
    const wanted = new Set(paths);
    return this.inTurn(async () => {
      const fresh = [...wanted].filter((path) => !this.held.has(path));
      if (fresh.length === 0) return;
      // In this order, a collector that starts at any moment either reads the paths or is told of them.
      this.record(fresh);
      await this.tellCollector(fresh);
      for (const path of fresh) this.held.add(path);
    });
  }

  /**
   * Comes after a permanent root is made. A running collector may have looked for those already, and not
   * yet at this file, which stops counting the moment that this process ends.
   */
  remindCollector(): Promise<void> {
    return this.inTurn(() => this.tellCollector([...this.held]));
  }

  async release(): Promise<void> {
    await this.queue;
    if (!this.file) return;
    if (!this.context.signal.aborted) await this.remindCollector();
    removeTree(this.file.path);
    closeSync(this.file.fd);
    if (this.collectorLock !== undefined) closeSync(this.collectorLock);
    this.file = this.collectorLock = undefined;
    this.recordedBytes = 0;
    this.held.clear();
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.queue.then(work);
    this.queue = done.catch(() => {});
    return done;
  }

  private record(paths: readonly StorePath[]): void {
    const entries = Buffer.from(paths.map((path) => `${this.layout.directory.print(path)}\0`).join(""));
    try {
      this.file ??= createRootsFile(this.layout);
      writeFileSync(this.file.fd, entries);
      this.recordedBytes += entries.length;
    } catch (error) {
      // Half an entry would spoil the one after it.
      if (this.file) ftruncateSync(this.file.fd, this.recordedBytes);
      throw toFirnError(error, `write to '${this.layout.temporaryRoots}'`);
    }
  }

  private async tellCollector(paths: readonly StorePath[]): Promise<void> {
    const { layout, context } = this;
    if (paths.length === 0) return;
    this.collectorLock ??= openLockFile(layout.collectorLock);
    while (!tryLockFile(this.collectorLock, "shared")) {
      const { announceRoots } = await import("./collector-socket.ts");
      const printed = paths.map((path) => layout.directory.print(path));
      if (await announceRoots(layout.collectorSocket, printed, context.signal)) return;
      await sleep(retryMs, undefined, { signal: context.signal });
    }
    unlockFile(this.collectorLock);
  }
}

function createRootsFile({ temporaryRoots }: Layout): { path: string; fd: number } {
  for (;;) {
    // The name starts with the process id, which older versions of Nix insist on.
    const path = join(temporaryRoots, uniqueSuffix());
    const fd = openSync(path, "ax", 0o600);
    // A collector that sees the file before it is locked takes it for a dead process's, and deletes it.
    if (tryLockFile(fd, "exclusive") && fstatSync(fd).nlink > 0) return { path, fd };
    closeSync(fd);
  }
}

/** The temporary roots of all live processes. With `tidy`, the files of dead ones are deleted. */
export function readTemporaryRoots(layout: Layout, tidy: boolean): Root[] {
  return readdirSync(layout.temporaryRoots)
    .filter((name) => !name.startsWith("."))
    .flatMap((name) =>
      readRootsFile(join(layout.temporaryRoots, name), tidy).flatMap((text) => {
        const path = layout.directory.tryParse(text);
        return path ? [{ holder: `{temp:${name.split("-")[0]}}`, path }] : [];
      }),
    );
}

function readRootsFile(file: string, tidy: boolean): string[] {
  let fd: number;
  try {
    fd = openSync(file, tidy ? "r+" : "r");
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return [];
    throw error;
  }
  try {
    if (!tryLockFile(fd, "shared")) return readFileSync(fd, "utf8").split("\0").slice(0, -1);
    if (tidy) {
      rmSync(file, { force: true });
      markDeleted(fd);
    }
    return [];
  } finally {
    closeSync(fd);
  }
}

/** Tells a Nix that is about to lock the file to make another. */
function markDeleted(fd: number): void {
  try {
    writeFileSync(fd, "d");
  } catch (error) {
    if (toFirnError(error).code !== "disk-full") throw error;
  }
}
