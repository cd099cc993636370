// `ssh://`: a store reached through `nix-store --serve`.
import { setTimeout as sleep } from "node:timers/promises";
import type { Derivation } from "../../formats/derivation/derivation.ts";
import { type BuiltPath, type DerivedPath, printDerivedPath } from "../../formats/derived-path.ts";
import { takeNar } from "../../formats/nar/read.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import type { StoreDirectory } from "../../formats/store-directory.ts";
import { type BuildReport, statusOf } from "../../formats/protocol/messages.ts";
import { isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { knownOutputPaths, readDerivation } from "../derivations.ts";
import { verifiedNar } from "../trust/check-incoming.ts";
import {
  type AddOptions,
  type BuildMode,
  type IncomingObject,
  requirePathInfo,
  type Store,
  type StoreBuilder,
} from "../store.ts";
import type { Peer } from "./peer-stream.ts";
import { errorOfReport } from "./peer-errors.ts";
import type { Pool } from "./pool.ts";
import { sendMissing } from "./send-missing.ts";
import type { ServeConnection } from "./serve-connection.ts";

/** A log and its result come through two pipes, so the log's end may be this much behind. */
const logDelayMs = 20;

export class ServeStore implements Store {
  readonly uri: string;
  readonly directory: StoreDirectory;

  readonly builder: StoreBuilder = {
    realise: (targets, mode, context) => this.realise(targets, mode, context),
    substitute: async (paths) => {
      await this.pool.long(this.context.signal, (connection) =>
        queryValidPaths(connection, paths, { substitute: true }),
      );
    },
    buildDerivation: (drvPath, derivation, context) => this.buildDerivation(drvPath, derivation, context),
  };

  constructor(
    peer: Peer,
    private readonly pool: Pool<ServeConnection>,
    private readonly context: Context,
  ) {
    this.uri = peer.uri;
    this.directory = peer.directory;
  }

  queryPathInfo(path: StorePath): Promise<PathInfo | undefined> {
    return this.pool.brief(async (connection) => {
      const reader = await connection.call(connection.request("queryPathInfos").paths([path]));
      let info: PathInfo | undefined;
      while (await reader.optionalPath()) info = await reader.servedPathInfo(path);
      return info;
    });
  }

  /** The paths also become temporary roots there, valid or not. */
  queryValidPaths(paths: Iterable<StorePath>): Promise<Set<StorePath>> {
    return this.pool.brief((connection) => queryValidPaths(connection, paths, { substitute: false }));
  }

  queryPathFromHashPart(): Promise<never> {
    return Promise.reject(this.cannot("find a path by its hash"));
  }

  async *readNar(path: StorePath): AsyncGenerator<Uint8Array> {
    await requirePathInfo(this, path);
    yield* this.pool.stream(async function* (connection) {
      yield* takeNar(await connection.call(connection.request("readNar").path(path)));
    });
  }

  add(objects: readonly IncomingObject[], options: AddOptions = {}): Promise<void> {
    if (options.repair) return Promise.reject(this.cannot("repair"));
    return sendMissing(this, objects, options, (batch) =>
      this.pool.long(this.context.signal, async (connection) => {
        for (const object of batch) {
          const reader = await connection.call(connection.request("add").pathInfo(object.info));
          await connection.stream.send(verifiedNar(object, this.directory));
          await reader.number();
        }
      }),
    );
  }

  describe(): Promise<Record<string, never>> {
    return this.pool.brief(async () => ({}));
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private async realise(
    targets: readonly DerivedPath[],
    mode: BuildMode,
    context: Context,
  ): Promise<BuiltPath[]> {
    if (mode !== "normal") throw this.cannot(mode === "check" ? "build again to compare" : "repair");
    const built = await Promise.all(targets.map((target) => this.locate(target)));
    // Here a bare .drv file would mean its outputs.
    const wanted = targets.filter((target) => target.kind === "built" || !isDerivationPath(target.path));
    const names = wanted.map((target) => printDerivedPath(target, this.directory, "!").replace(/!\*$/, ""));
    const first = wanted.find((target) => target.kind === "built");
    await this.withLog(first?.drvPath, context, async (connection) => {
      const reader = await connection.callToBuild(
        connection.request("buildPaths").strings(names),
        context.settings,
      );
      const status = await reader.number();
      if (status !== 0) throw errorOfReport({ status: failureOf(status), message: await reader.string() });
    });
    return built;
  }

  private async locate(target: DerivedPath): Promise<BuiltPath> {
    if (target.kind === "opaque") return target;
    const derivation = await readDerivation(this, target.drvPath);
    const known = knownOutputPaths(derivation);
    if (known.size < derivation.outputs.size) throw this.cannot("say where a content-addressed output is");
    return {
      ...target,
      outputs: new Map(
        [...known].filter(([name]) => target.outputs === "all" || target.outputs.includes(name)),
      ),
    };
  }

  private buildDerivation(
    drvPath: StorePath,
    derivation: Derivation,
    context: Context,
  ): Promise<ReadonlyMap<string, StorePath>> {
    return this.withLog(drvPath, context, async (connection) => {
      const reader = await connection.callToBuild(
        connection.request("buildDerivation").path(drvPath).derivation(derivation),
        context.settings,
      );
      const report = await reader.buildReport(connection.resultLayout);
      if (report.status !== "succeeded") throw errorOfReport(report);
      return new Map([...report.outputs, ...knownOutputPaths(derivation)]);
    });
  }

  /** The program's standard error is the log of whatever it builds. */
  private withLog<T>(
    drvPath: StorePath | undefined,
    { events, signal }: Context,
    work: (connection: ServeConnection) => Promise<T>,
  ): Promise<T> {
    if (!drvPath) return this.pool.long(signal, work);
    return events.during(
      { kind: "build", derivation: this.directory.print(drvPath), machine: this.uri },
      (progress) =>
        this.pool.long(signal, async (connection) => {
          connection.stream.onLine = (line) => progress.log(line);
          try {
            return await work(connection);
          } finally {
            await sleep(logDelayMs);
            connection.stream.onLine = undefined;
          }
        }),
    );
  }

  private cannot(action: string): FirnError {
    return new FirnError("unsupported", `the store '${this.uri}' cannot ${action}`, {
      hint: "use ssh-ng:// in place of ssh://",
    });
  }
}

async function queryValidPaths(
  connection: ServeConnection,
  paths: Iterable<StorePath>,
  { substitute }: { readonly substitute: boolean },
): Promise<Set<StorePath>> {
  const root = true;
  const request = connection.request("queryValidPaths").boolean(root).boolean(substitute).paths(paths);
  return new Set(await (await connection.call(request)).paths());
}

/** Nix's server answers a failed `buildPaths` with an exit status, such as 1 or 101, and Firn's with a build's status. */
function failureOf(code: number): BuildReport["status"] {
  const status = code === 101 ? "timed-out" : statusOf(code);
  return status === "succeeded" ? "failed" : status;
}
