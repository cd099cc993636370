// A store that a Nix daemon keeps, on this machine or over SSH.
import { join } from "node:path";
import type { Hash } from "../../formats/hash.ts";
import {
  type OutputId,
  printHashedId,
  type Realisation,
  realisationFromHashedJson,
} from "../../formats/build-trace-entry.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { takeNar } from "../../formats/nar/read.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import type { Operation } from "../../formats/protocol/daemon.ts";
import { type MessageReader, MessageWriter } from "../../formats/protocol/messages.ts";
import type { StoreDirectory } from "../../formats/store-directory.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { verifiedNar } from "../trust/check-incoming.ts";
import type { Layout } from "../local/layout.ts";
import {
  type AddOptions,
  type BuildLogs,
  type BuildTrace,
  type IncomingObject,
  requirePathInfo,
  type Store,
  type StoreFiles,
  type StoreIndex,
  type StoreMaintenance,
  type StoreRoots,
  type StoreSignatures,
} from "../store.ts";
import type { Peer } from "./peer-stream.ts";
import { DaemonBuilder } from "./daemon-builder.ts";
import { DaemonCollector } from "./daemon-collector.ts";
import type { DaemonConnection } from "./daemon-connection.ts";
import type { Pool } from "./pool.ts";
import { sendMissing } from "./send-missing.ts";

export class DaemonStore implements Store {
  readonly uri: string;
  readonly directory: StoreDirectory;
  readonly files: StoreFiles | undefined;
  readonly builder: DaemonBuilder;
  readonly collector: DaemonCollector;
  private readonly rooted = new Set<StorePath>();

  /** `layout` is given where the daemon's files can be read from here. */
  constructor(
    peer: Peer,
    private readonly pool: Pool<DaemonConnection>,
    private readonly context: Context,
    private readonly layout?: Layout,
  ) {
    this.uri = peer.uri;
    this.directory = peer.directory;
    this.files = layout && {
      physicalDirectory: layout.objects,
      linkedDirectory: layout.directory.path,
      stateDirectory: layout.state,
      extraRootsDirectory: join(context.directories.state, "firn/companions"),
    };
    this.builder = new DaemonBuilder(this, pool, context, layout !== undefined);
    this.collector = new DaemonCollector(this, pool, context);
  }

  readonly index: StoreIndex = {
    allPaths: () => this.ask("queryAllPaths", (request) => request, readPaths),
    referrers: (path) => this.ask("queryReferrers", (request) => request.path(path), readPaths),
    derivers: (path) => this.ask("queryDerivers", (request) => request.path(path), readPaths),
  };

  readonly roots: StoreRoots = {
    addTemporary: async (paths) => {
      const fresh = [...paths].filter((path) => !this.rooted.has(path));
      if (fresh.length === 0) return;
      await this.pool.brief((connection) =>
        connection.callMany(fresh.map((path) => connection.request("addTemporaryRoot").path(path))),
      );
      for (const path of fresh) this.rooted.add(path);
    },
    addIndirect: async (link, create) => {
      await create();
      await this.ask("addIndirectRoot", (request) => request.string(link), acknowledged);
    },
  };

  readonly signatures: StoreSignatures = {
    add: (path, signatures) =>
      this.ask("addSignatures", (request) => request.path(path).strings(signatures), acknowledged),
  };

  readonly logs: BuildLogs = {
    read: async (drvPath) =>
      this.layout && (await import("../local/logs.ts")).readLog(this.layout.logs, drvPath),
    write: (drvPath, upload) =>
      this.pool.long(this.context.signal, async (connection) =>
        acknowledged(await connection.call(connection.request("addBuildLog").string(drvPath), { upload })),
      ),
  };

  readonly maintenance: StoreMaintenance = {
    optimise: () => this.ask("optimise", (request) => request, acknowledged),
    verify: (contents, repair) =>
      this.ask(
        "verify",
        (request) => request.boolean(contents).boolean(repair),
        (reader) => reader.boolean(),
      ),
  };

  readonly buildTrace: BuildTrace = {
    query: async (id, drvHash) => {
      if (!(await this.tracesByPath())) return drvHash && this.queryHashedRealisation(id, await drvHash());
      return this.ask(
        "queryRealisation",
        (request) => request.path(id.drvPath).string(id.output),
        async (reader) =>
          (await reader.boolean())
            ? { ...id, path: await reader.path(), signatures: await reader.strings() }
            : undefined,
      );
    },
    register: async ({ drvPath, output, path, signatures }) => {
      if (!(await this.tracesByPath())) {
        throw new FirnError(
          "unsupported",
          `the daemon at '${this.uri}' is too old to take entries of the build trace`,
        );
      }
      await this.ask(
        "registerRealisation",
        (request) => request.path(drvPath).string(output).path(path).strings(signatures),
        async () => {},
      );
    },
  };

  queryPathInfo(path: StorePath): Promise<PathInfo | undefined> {
    return this.ask(
      "queryPathInfo",
      (request) => request.path(path),
      async (reader) => ((await reader.boolean()) ? reader.pathInfo(path) : undefined),
    );
  }

  async queryValidPaths(paths: Iterable<StorePath>): Promise<Set<StorePath>> {
    const substitute = false;
    return new Set(
      await this.ask("queryValidPaths", (request) => request.paths(paths).boolean(substitute), readPaths),
    );
  }

  queryPathFromHashPart(hashPart: string): Promise<StorePath | undefined> {
    return this.ask(
      "queryPathFromHashPart",
      (request) => request.string(hashPart),
      (reader) => reader.optionalPath(),
    );
  }

  async *readNar(path: StorePath): AsyncGenerator<Uint8Array> {
    // The daemon says "done" before it looks, and then has no way to report a missing path.
    await requirePathInfo(this, path);
    yield* this.pool.stream(async function* (connection) {
      yield* takeNar(await connection.call(connection.request("readNar").path(path)));
    });
  }

  add(objects: readonly IncomingObject[], options: AddOptions = {}): Promise<void> {
    const { checkSignatures = true, repair = false } = options;
    return sendMissing(this, objects, options, (batch) =>
      this.pool.long(this.context.signal, async (connection) => {
        await connection.call(connection.request("addMany").boolean(repair).boolean(!checkSignatures), {
          upload: this.serialise(batch),
        });
      }),
    );
  }

  describe(): Promise<{ version: string; trusted?: boolean }> {
    return this.pool.brief(async ({ version, trusted }) => ({ version, trusted }));
  }

  close(): Promise<void> {
    this.rooted.clear();
    return this.pool.close();
  }

  private tracesByPath(): Promise<boolean> {
    return this.pool.brief(async (connection) => connection.has("buildTrace"));
  }

  private async queryHashedRealisation(id: OutputId, drvHash: Hash): Promise<Realisation | undefined> {
    const [entry] = await this.ask(
      "queryRealisation",
      (request) => request.string(printHashedId(drvHash, id.output)),
      (reader) => reader.strings(),
    );
    if (entry === undefined) return undefined;
    return realisationFromHashedJson(id, drvHash, parseJson(entry, "the daemon's answer", "protocol-error"));
  }

  private async *serialise(objects: readonly IncomingObject[]): AsyncGenerator<Uint8Array> {
    yield new MessageWriter(this.directory).number(objects.length).take();
    for (const object of objects) {
      yield new MessageWriter(this.directory).pathInfo(object.info).take();
      yield* verifiedNar(object, this.directory);
    }
  }

  private ask<T>(
    operation: Operation,
    write: (request: MessageWriter) => MessageWriter,
    read: (reader: MessageReader) => Promise<T>,
  ): Promise<T> {
    return this.pool.brief(async (connection) =>
      read(await connection.call(write(connection.request(operation)))),
    );
  }
}

function readPaths(reader: MessageReader): Promise<StorePath[]> {
  return reader.paths();
}

async function acknowledged(reader: MessageReader): Promise<void> {
  await reader.number();
}
