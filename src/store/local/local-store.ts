// A store that this process reads and writes itself, beside any number of other Firn and Nix processes.
import { join } from "node:path";
import { writeNar } from "../../formats/nar/write.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import type { StoreDirectory } from "../../formats/store-directory.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { type Lending, textToBytes } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import { syncTrees } from "../../system/files/disk-trees.ts";
import { nixVersion } from "../../system/installation.ts";
import type { Lock } from "../../system/files/locks.ts";
import { archivedTree } from "../files/case-hack.ts";
import { sortTopologically } from "../closure/closure.ts";
import { AutomaticCollector } from "../collector/automatic.ts";
import {
  type AddOptions,
  type BuildLogs,
  type Collector,
  type DirectAccess,
  type IncomingObject,
  notValid,
  type Store,
  type StoreFiles,
  type StoreIndex,
  type StoreRoots,
  type StoreSignatures,
} from "../store.ts";
import { booleanParameter, printStoreUri, type StoreUri } from "../uri.ts";
import { LocalBuildTrace } from "./build-trace.ts";
import { StoreDatabase } from "./database.ts";
import { addIndirectRoot } from "./indirect-roots.ts";
import { type Layout, layoutOf } from "./layout.ts";
import { lockPaths } from "./path-locks.ts";
import type { LocalState } from "./move-into-place.ts";
import { releaseReserve, reserveSpace } from "./reserved-space.ts";
import { lockSchema, prepareStore, unwritable } from "./setup.ts";
import { TemporaryRoots } from "./temporary-roots.ts";

/** Creates the store if need be. Its database is opened at the first query. */
export async function openLocalStore(uri: StoreUri, context: Context): Promise<LocalStore> {
  const layout = layoutOf(uri, context);
  const obstacle = await prepareStore(layout, booleanParameter(uri, "read-only") ?? false, context);
  const requireSignatures = booleanParameter(uri, "require-sigs") ?? context.settings["require-sigs"];
  return new LocalStore(printStoreUri(uri), layout, context, { obstacle, requireSignatures });
}

interface LocalOptions {
  /** Why the store cannot be written, if it cannot. */
  readonly obstacle: string | undefined;
  readonly requireSignatures: boolean;
}

export class LocalStore implements Store, LocalState {
  readonly directory: StoreDirectory;
  readonly files: StoreFiles;
  readonly database: StoreDatabase;
  private readonly temporaryRoots: TemporaryRoots;
  private readonly automaticCollector = new AutomaticCollector(this);
  private schemaLock?: Promise<Lock>;

  constructor(
    readonly uri: string,
    readonly layout: Layout,
    readonly context: Context,
    private readonly options: LocalOptions,
  ) {
    this.directory = layout.directory;
    const isFirnsOwn = layout.objects.startsWith(join(context.directories.data, "firn/"));
    this.files = {
      physicalDirectory: layout.objects,
      linkedDirectory: isFirnsOwn ? layout.objects : layout.directory.path,
      stateDirectory: layout.state,
      extraRootsDirectory: layout.extraRoots,
    };
    this.database = new StoreDatabase(layout, options.obstacle ? "read" : "write", context);
    this.temporaryRoots = new TemporaryRoots(layout, context);
  }

  async queryPathInfo(path: StorePath): Promise<PathInfo | undefined> {
    return this.database.pathInfo(path);
  }

  async queryValidPaths(paths: Iterable<StorePath>): Promise<Set<StorePath>> {
    return this.database.read(() => new Set([...paths].filter((path) => this.database.isValid(path))));
  }

  async queryPathFromHashPart(hashPart: string): Promise<StorePath | undefined> {
    return this.database.pathFromHashPart(hashPart);
  }

  *readNar(path: StorePath, lending?: Lending): Generator<Uint8Array> {
    if (!this.database.isValid(path)) throw notValid(this, path);
    yield* writeNar(archivedTree(this.context.settings), textToBytes(this.locate(path)), lending);
  }

  async add(objects: readonly IncomingObject[], options: AddOptions = {}): Promise<void> {
    const paths = objects.map(({ info }) => info.path);
    await this.roots.addTemporary(paths);
    const valid = await this.queryValidPaths(options.repair ? [] : paths);
    const missing = objects.filter(({ info }) => !valid.has(info.path));
    if (missing.length === 0) return;
    await this.beginWriting();
    await this.roots.addTemporary(missing.flatMap(({ info }) => info.references));
    await this.direct.makeRoom();
    const checkSignatures = this.options.requireSignatures && options.checkSignatures;
    const { AddBatch } = await import("./add-batch.ts");
    await new AddBatch(this, { ...options, checkSignatures }, this.direct.makeRoom).run(missing);
  }

  async describe(): Promise<{ version: string; trusted: boolean }> {
    this.database.first("select 1 from ValidPaths limit 1");
    return { version: nixVersion, trusted: true };
  }

  async close(): Promise<void> {
    try {
      await this.automaticCollector.finished();
      await this.temporaryRoots.release();
    } finally {
      this.database.close();
      const { schemaLock } = this;
      this.schemaLock = undefined;
      await schemaLock?.then(
        (lock) => lock.release(),
        () => {},
      );
    }
  }

  readonly index: StoreIndex = {
    allPaths: async () => this.database.allPaths(),
    referrers: async (path) => this.database.referrers(path),
    derivers: async (path) => this.database.derivers(path),
  };

  readonly roots: StoreRoots = {
    addTemporary: async (paths) => {
      if (!this.options.obstacle) await this.temporaryRoots.add(paths);
    },
    addIndirect: async (link, create) => {
      this.checkWritable();
      await addIndirectRoot(this, link, create);
      await this.temporaryRoots.remindCollector();
    },
  };

  readonly direct: DirectAccess = {
    lock: async (paths) => {
      const all = [...paths];
      await this.beginWriting();
      await this.roots.addTemporary(all);
      return lockPaths(
        all.map((path) => this.locate(path)),
        this.context,
      );
    },
    adopt: async (trees, { repair = false } = {}) => {
      await this.beginRegistering(trees.map(({ info }) => info));
      await (await import("./move-into-place.ts")).install(this, trees, repair);
    },
    register: async (infos) => {
      await this.beginRegistering(infos);
      const paths = infos.map(({ path }) => path);
      if (this.context.settings["sync-before-registering"]) await syncTrees(this.layout.objects, paths);
      const { registrationOf } = await import("./move-into-place.ts");
      await this.database.register(infos.map((info) => registrationOf(this.layout, { info })));
    },
    invalidate: async (path) => {
      await this.beginWriting();
      return this.database.write(() => this.database.invalidate(path));
    },
    makeRoom: () => this.automaticCollector.makeRoom(),
    releaseReserve: () => releaseReserve(this.layout),
  };

  readonly collector: Collector = {
    findRoots: async () => (await import("../collector/collector.ts")).findRoots(this),
    collect: async (options) => {
      if (!options.dryRun) this.checkWritable();
      return (await import("../collector/collector.ts")).collectGarbage(this, options);
    },
  };

  readonly signatures: StoreSignatures = {
    add: async (path, signatures) => {
      await this.beginWriting();
      if (!(await this.database.addSignatures(path, signatures))) throw notValid(this, path);
    },
  };

  readonly buildTrace = new LocalBuildTrace(this);

  readonly logs: BuildLogs = {
    read: async (drvPath) => (await import("./logs.ts")).readLog(this.layout.logs, drvPath),
    write: async (drvPath, log) => (await import("./logs.ts")).writeLog(this.layout.logs, drvPath, log),
  };

  /** Comes before any change of the database. */
  async beginWriting(): Promise<void> {
    this.checkWritable();
    if (!this.schemaLock) reserveSpace(this.layout, this.context);
    await (this.schemaLock ??= lockSchema(this.layout, this.context));
  }

  private async beginRegistering(infos: readonly PathInfo[]): Promise<void> {
    // For the error that it gives on a cycle, which the database would accept.
    sortTopologically(infos);
    await this.beginWriting();
    await this.roots.addTemporary(infos.flatMap(({ path, references }) => [path, ...references]));
  }

  private checkWritable(): void {
    const { obstacle } = this.options;
    if (obstacle) throw unwritable(`cannot change the store in '${this.layout.objects}'`, obstacle);
  }

  private locate(path: StorePath): string {
    return `${this.layout.objects}/${path}`;
  }
}
