// One run of the collector. Other processes go on working meanwhile, and tell it of the paths that they use.
import { rmSync } from "node:fs";
import { hashPartLength, hashPartOf, type StorePath } from "../../formats/store-path.ts";
import { breather } from "../../system/breather.ts";
import { type ByteString, textToBytes } from "../../system/bytes.ts";
import { entryExists, removeTreeAt } from "../../system/disk-trees.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import type { Progress } from "../../system/events.ts";
import { diskTree } from "../../system/file-tree.ts";
import { keptEdges } from "../closure.ts";
import type { Site } from "../local/placement.ts";
import { readTemporaryRoots } from "../local/temporary-roots.ts";
import type { Collected, CollectOptions, Root } from "../store.ts";
import { diskUsage, FreedSpace, sharedFiles } from "./freed-space.ts";
import { StoreGraph } from "./graph.ts";
import { isStoreWork, isWorkInProgress } from "./leftovers.ts";
import { findPermanentRoots } from "./permanent-roots.ts";
import { findProcessRoots } from "./process-roots.ts";
import { selectGarbage, stillAlive } from "./selection.ts";

/** The first transactions are small, as on a full disk they have only the reserve to write in. */
const batchSizes = { first: 16, largest: 1024 };

export class Collection {
  private graph?: StoreGraph;
  private readonly earlyRoots: Root[] = [];
  /** Of the temporary roots. They also cover locks and half-made copies, which share a hash part. */
  private readonly heldHashes = new Set<string>();
  /** Paths that are no longer valid but still on the disk, each with the clients that wait to make it anew. */
  private readonly vanishing = new Map<StorePath, (() => void)[]>();
  private readonly sharedInodes = new Set<bigint>();
  private readonly space = new FreedSpace((inode) => this.sharedInodes.has(inode));
  private readonly deleted: StorePath[] = [];
  private bytesFreed = 0;
  private readonly pause: () => Promise<void>;

  constructor(
    private readonly site: Site,
    private readonly options: CollectOptions,
  ) {
    this.pause = breather(site.context.signal);
  }

  /** Takes note of a root from another process. Once this settles, that process may use or create the path. */
  async acceptRoot(text: string): Promise<void> {
    const path = this.site.layout.directory.tryParse(text);
    if (!path) return;
    this.holdTemporarily({ holder: "a running process", path });
    const waiting = this.vanishing.get(path);
    if (waiting) await new Promise<void>((resolve) => waiting.push(resolve));
  }

  async run(progress: Progress): Promise<Collected> {
    const { layout } = this.site;
    const graph = this.mark();
    const garbage = selectGarbage(graph, this.options, layout.directory).map(({ path }) => path);
    this.bytesFreed += await this.sweepLinks();
    await this.deleteLeftovers(graph);
    await this.deletePaths(garbage, graph, progress);
    // The space that this sweep frees was counted with the paths.
    if (!this.options.dryRun && this.space.sawHardLinks) await this.sweepLinks();

    const deleted = new Set(this.deleted);
    const spared = this.options.only && !this.options.skipAlive && garbage.find((path) => !deleted.has(path));
    if (spared && !this.isDone())
      throw stillAlive(layout.directory.print(spared), "another process began to use it");
    return { paths: this.deleted, bytesFreed: this.bytesFreed };
  }

  private mark(): StoreGraph {
    const { layout, context } = this.site;
    const { dryRun, only, ignoreLiveness, ignoreHolders } = this.options;
    // A process makes its permanent roots before it drops its temporary ones, so those are read first.
    for (const root of readTemporaryRoots(layout, !dryRun)) this.holdTemporarily(root);
    const permanent = ignoreLiveness ? [] : findPermanentRoots(layout, !dryRun);
    const running = ignoreLiveness ? [] : findProcessRoots(layout, context);

    const graph = (this.graph = StoreGraph.load(this.site, only ? {} : keptEdges(context.settings)));
    for (const root of permanent) this.checkRegistered(root, graph);
    for (const { path, holder } of [...permanent, ...running, ...this.earlyRoots]) {
      if (!ignoreHolders?.has(holder)) graph.markAlive(path, holder);
    }
    return graph;
  }

  private holdTemporarily(root: Root): void {
    this.heldHashes.add(hashPartOf(root.path));
    if (this.graph) this.graph.markAlive(root.path, root.holder);
    else this.earlyRoots.push(root);
  }

  /** With a database that was lost and made anew, all that is installed would look like leftovers. */
  private checkRegistered({ holder, path }: Root, graph: StoreGraph): void {
    const { objects, directory } = this.site.layout;
    if (graph.nodes.has(path) || this.heldHashes.has(hashPartOf(path)) || !entryExists(`${objects}/${path}`))
      return;
    throw new FirnError(
      "store-damaged",
      `the root '${holder}' points to '${directory.print(path)}', which exists but is not in the database`,
      { hint: "nothing was deleted, as the database may have been lost; restore it, or remove that link" },
    );
  }

  private async deleteLeftovers(graph: StoreGraph): Promise<void> {
    const { layout, context } = this.site;
    const names: Iterable<string> = this.options.only ?? diskTree.list(textToBytes(layout.objects)).keys();
    for (const name of names) {
      if (graph.nodes.has(name as StorePath) || !isStoreWork(name)) continue;
      await this.pause();
      if (this.isDone()) return;
      if (this.heldHashes.has(name.slice(0, hashPartLength)) || isWorkInProgress(layout.objects, name))
        continue;
      const bytes = this.space.add(this.locate(name));
      try {
        if (!this.options.dryRun) removeTreeAt(this.locate(name));
        this.bytesFreed += bytes;
      } catch (error) {
        context.events.warn(toFirnError(error).message);
      }
    }
  }

  private async deletePaths(
    garbage: readonly StorePath[],
    graph: StoreGraph,
    progress: Progress,
  ): Promise<void> {
    const { maxBytes = Infinity } = this.options;
    let next = 0;
    for (
      let size = batchSizes.first;
      next < garbage.length && !this.isDone();
      size = Math.min(size * 2, batchSizes.largest)
    ) {
      const batch = new Map<StorePath, number>();
      for (
        let bytes = this.bytesFreed;
        next < garbage.length && batch.size < size && bytes < maxBytes;
        next++
      ) {
        const path = garbage[next]!;
        if (graph.alive.has(path)) continue;
        batch.set(path, this.space.add(this.locate(path)));
        bytes += batch.get(path)!;
        await this.pause();
      }
      for (const path of await this.deleteBatch([...batch.keys()], graph)) {
        this.deleted.push(path);
        this.bytesFreed += batch.get(path)!;
      }
      progress.advance(next, garbage.length);
    }
  }

  /** Returns those that it deleted. The database goes first, so a crash leaves only leftovers. */
  private async deleteBatch(paths: readonly StorePath[], graph: StoreGraph): Promise<readonly StorePath[]> {
    const { database, layout, context } = this.site;
    if (this.options.dryRun) return paths;
    const invalidated = await database.write(() =>
      paths.filter((path) => {
        // The database refuses if a path that is newer than the graph refers to this one.
        if (graph.alive.has(path) || !database.invalidate(path)) return false;
        this.vanishing.set(path, []);
        return true;
      }),
    );
    for (const path of invalidated) {
      context.events.info(`deleting '${layout.directory.print(path)}'`);
      removeTreeAt(this.locate(path));
      for (const resume of this.vanishing.get(path)!) resume();
      this.vanishing.delete(path);
      await this.pause();
    }
    return invalidated;
  }

  /** Deletes the files of `.links` that no path shares, and returns their size. */
  private async sweepLinks(): Promise<number> {
    let bytes = 0;
    for (const { file, stats } of sharedFiles(this.site.layout.objects)) {
      if (stats.nlink > 1n) {
        this.sharedInodes.add(stats.ino);
      } else {
        if (!this.options.dryRun) rmSync(file, { force: true });
        bytes += diskUsage(stats);
      }
      await this.pause();
    }
    return bytes;
  }

  private isDone(): boolean {
    return this.bytesFreed >= (this.options.maxBytes ?? Infinity);
  }

  private locate(name: string): ByteString {
    return `${textToBytes(this.site.layout.objects)}/${name}` as ByteString;
  }
}
