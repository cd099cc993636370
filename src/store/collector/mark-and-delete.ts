// One run of the collector. Other processes go on working meanwhile, and tell it of the paths that they use.
import { rmSync } from "node:fs";
import { hashPartLength, hashPartOf, type StorePath } from "../../formats/store-path.ts";
import { pauseWhenBusy } from "../../system/pause.ts";
import { type ByteString, textToBytes } from "../../system/text/bytes.ts";
import { mapConcurrently } from "../../system/concurrency.ts";
import { entryExists, removeTreeInParallel } from "../../system/files/disk-trees.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import type { Progress } from "../../system/events.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import { keptEdges } from "../closure/closure.ts";
import type { LocalState } from "../local/move-into-place.ts";
import { readTemporaryRoots } from "../local/temporary-roots.ts";
import type { Collected, CollectOptions, Root } from "../store.ts";
import { diskUsage, FreedSpace, sharedFiles } from "./measure-freed-space.ts";
import { StoreGraph } from "./live-paths.ts";
import { isStoreWork, isWorkInProgress } from "./leftovers.ts";
import { missingLinkOf } from "./link-locator.ts";
import { findPermanentRoots } from "./permanent-roots.ts";
import { findProcessRoots } from "./process-roots.ts";
import { selectGarbage, stillAlive } from "./select-garbage.ts";

/** The first transactions are small, as on a full disk they have only the reserve to write in. */
const batchSizes = { first: 16, largest: 1024 };
const deletionsAtOnce = 16;

/** An entry of the store's folder that is to go. A leftover has no `path`. */
interface Victim {
  readonly name: string;
  readonly path: StorePath | undefined;
  bytes: number;
}

export class Collection {
  private graph?: StoreGraph;
  private readonly earlyRoots: Root[] = [];
  /** Of the temporary roots. They also cover locks and half-made copies, which share a hash part. */
  private readonly heldHashes = new Set<string>();
  /** The hash parts of what is being deleted. A process that wants to make such a path anew must wait. */
  private readonly vanishing = new Set<string>();
  private readonly waiting: (() => void)[] = [];
  private readonly sharedInodes = new Set<bigint>();
  private readonly space = new FreedSpace((inode) => this.sharedInodes.has(inode));
  private readonly deleted: StorePath[] = [];
  private bytesFreed = 0;
  private readonly pause: () => Promise<void>;

  constructor(
    private readonly local: LocalState,
    private readonly options: CollectOptions,
  ) {
    this.pause = pauseWhenBusy(local.context.signal);
  }

  /** Takes note of a root from another process. Once this settles, that process may use or create the path. */
  async acceptRoot(text: string): Promise<void> {
    const path = this.local.layout.directory.tryParse(text);
    if (!path) return;
    this.holdTemporarily({ holder: "a running process", path });
    if (this.vanishing.has(hashPartOf(path)))
      await new Promise<void>((resolve) => this.waiting.push(resolve));
  }

  async run(progress: Progress): Promise<Collected> {
    const { layout } = this.local;
    const graph = this.mark();
    const garbage = selectGarbage(graph, this.options, layout.directory).map(({ path }) => path);
    this.bytesFreed += await this.sweepLinks();
    await this.deleteAll([...this.findLeftovers(graph), ...garbage], graph, progress);
    // The space that this sweep frees was counted with the paths.
    if (!this.options.dryRun && this.space.sawHardLinks) await this.sweepLinks();

    const deleted = new Set(this.deleted);
    const spared = this.options.only && !this.options.skipAlive && garbage.find((path) => !deleted.has(path));
    if (spared && !this.isDone())
      throw stillAlive(layout.directory.print(spared), "another process began to use it");
    return { paths: this.deleted, bytesFreed: this.bytesFreed };
  }

  private mark(): StoreGraph {
    const { layout, context } = this.local;
    const { dryRun, only, ignoreLiveness, ignoreHolders } = this.options;
    // A process makes its permanent roots before it drops its temporary ones, so those are read first.
    for (const root of readTemporaryRoots(layout, !dryRun)) this.holdTemporarily(root);
    const permanent = ignoreLiveness ? [] : findPermanentRoots(this.local, !dryRun);
    const running = ignoreLiveness ? [] : findProcessRoots(layout, context);

    const graph = (this.graph = StoreGraph.load(this.local, only ? {} : keptEdges(context.settings)));
    for (const root of permanent) this.checkRegistered(root, graph);
    for (const { path, holder } of [...permanent, ...running, ...this.earlyRoots]) {
      if (!ignoreHolders?.has(holder)) graph.markAlive(path, holder);
    }
    if (!only) this.nameMissing(permanent.filter(({ holder }) => !ignoreHolders?.has(holder)));
    return graph;
  }

  private nameMissing(roots: readonly Root[]): void {
    const links = roots.flatMap(({ holder }) => missingLinkOf(holder) ?? []);
    for (const name of new Set(links.map((link) => link.replace(/-\d+-link$/, "")))) {
      this.local.context.events.warn(
        `keeping the packages of '${name}', which is gone or leads to another store, as it may have been moved`,
        "if so, build it or change the profile once in its new place; if not, 'firn store gc --forget-missing' frees them",
      );
    }
  }

  private holdTemporarily(root: Root): void {
    this.heldHashes.add(hashPartOf(root.path));
    if (this.graph) this.graph.markAlive(root.path, root.holder);
    else this.earlyRoots.push(root);
  }

  /** With a database that was lost and made anew, all that is installed would look like leftovers. */
  private checkRegistered({ holder, path }: Root, graph: StoreGraph): void {
    const { objects, directory } = this.local.layout;
    if (graph.nodes.has(path) || this.heldHashes.has(hashPartOf(path)) || !entryExists(`${objects}/${path}`))
      return;
    throw new FirnError(
      "store-damaged",
      `the root '${holder}' points to '${directory.print(path)}', which exists but is not in the database`,
      { hint: "nothing was deleted, as the database may have been lost; restore it, or remove that link" },
    );
  }

  private findLeftovers(graph: StoreGraph): string[] {
    const { objects } = this.local.layout;
    const names: Iterable<string> = this.options.only ?? diskTree.list(textToBytes(objects)).keys();
    return [...names].filter(
      (name) => !graph.nodes.has(name as StorePath) && isStoreWork(name) && !isWorkInProgress(objects, name),
    );
  }

  /** Deletes entries of the store's folder in their order, up to the limit. */
  private async deleteAll(names: readonly string[], graph: StoreGraph, progress: Progress): Promise<void> {
    const { maxBytes = Infinity } = this.options;
    let size = batchSizes.first;
    for (let next = 0; next < names.length && !this.isDone(); size = Math.min(size * 2, batchSizes.largest)) {
      const batch: Victim[] = [];
      for (
        let total = this.bytesFreed;
        next < names.length && batch.length < size && total < maxBytes;
        next++
      ) {
        const name = names[next]!;
        const path = graph.nodes.get(name as StorePath)?.path;
        if (this.isWanted({ name, path }, graph)) continue;
        const bytes = this.space.add(this.locate(name));
        batch.push({ name, path, bytes });
        total += bytes;
        await this.pause();
      }
      if (this.options.dryRun) for (const victim of batch) this.count(victim);
      else await this.deleteBatch(batch, graph);
      progress.advance(next, names.length);
    }
  }

  /** The database goes first, so a crash leaves only leftovers. */
  private async deleteBatch(batch: readonly Victim[], graph: StoreGraph): Promise<void> {
    const { database } = this.local;
    const condemned = await database.write(() =>
      batch.filter((victim) => {
        // The database refuses if a path that is newer than the graph refers to this one.
        if (this.isWanted(victim, graph) || (victim.path && !database.invalidate(victim.path))) return false;
        this.vanishing.add(victim.name.slice(0, hashPartLength));
        return true;
      }),
    );
    await mapConcurrently(condemned, deletionsAtOnce, (victim) => this.remove(victim));
    this.vanishing.clear();
    for (const resume of this.waiting.splice(0)) resume();
    for (const victim of condemned) this.count(victim);
  }

  /** What cannot be deleted must not stand in the way of the rest, in this run or the next. */
  private async remove(victim: Victim): Promise<void> {
    const { layout, context } = this.local;
    context.signal.throwIfAborted();
    context.events.info(`deleting '${layout.directory.path}/${victim.name}'`);
    try {
      await removeTreeInParallel(this.locate(victim.name));
    } catch (error) {
      victim.bytes = 0;
      context.events.warn(toFirnError(error).message);
    }
  }

  private isWanted({ name, path }: Omit<Victim, "bytes">, graph: StoreGraph): boolean {
    return path ? graph.alive.has(path) : this.heldHashes.has(name.slice(0, hashPartLength));
  }

  private count({ path, bytes }: Victim): void {
    if (path) this.deleted.push(path);
    this.bytesFreed += bytes;
  }

  /** Deletes the files of `.links` that no path shares, and returns their size. */
  private async sweepLinks(): Promise<number> {
    let bytes = 0;
    for (const { file, stats } of sharedFiles(this.local.layout.objects)) {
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
    return `${textToBytes(this.local.layout.objects)}/${name}` as ByteString;
  }
}
