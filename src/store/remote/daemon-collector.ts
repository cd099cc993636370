import { collectActions } from "../../formats/protocol/daemon.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { forgetAbandonedExtraRoots } from "../collector/add-root.ts";
import type { Collected, CollectOptions, Collector, Root, Store } from "../store.ts";
import type { DaemonConnection } from "./daemon-connection.ts";
import type { Pool } from "./pool.ts";

/** Has a daemon collect its garbage. */
export class DaemonCollector implements Collector {
  constructor(
    private readonly store: Store,
    private readonly pool: Pool<DaemonConnection>,
    private readonly context: Context,
  ) {}

  findRoots(): Promise<Root[]> {
    forgetAbandonedExtraRoots(this.store);
    return this.pool.brief(async (connection) => {
      const reader = await connection.call(connection.request("findRoots"));
      return reader.list(async () => ({ holder: await reader.string(), path: await reader.path() }));
    });
  }

  collect(options: CollectOptions): Promise<Collected> {
    forgetAbandonedExtraRoots(this.store);
    const text = options.dryRun ? "finding garbage" : "collecting garbage";
    return this.context.events.during({ kind: "task", text }, () =>
      options.dryRun ? this.estimate(options) : this.ask(options),
    );
  }

  /** A daemon only names the dead paths, so their size is that of their archives. */
  private async estimate({ only, maxBytes = Infinity }: CollectOptions): Promise<Collected> {
    const paths: StorePath[] = [];
    let bytesFreed = 0;
    for (const path of (await this.ask({ dryRun: true })).paths) {
      if (bytesFreed >= maxBytes) break;
      if (only && !only.includes(path)) continue;
      paths.push(path);
      bytesFreed += (await this.store.queryPathInfo(path))?.narSize ?? 0;
    }
    return { paths, bytesFreed };
  }

  private ask({
    dryRun,
    only,
    skipAlive,
    withReferrers = false,
    ignoreLiveness = false,
    maxBytes = Number.MAX_SAFE_INTEGER,
  }: CollectOptions): Promise<Collected> {
    const action = dryRun ? "listDead" : only && !skipAlive ? "deleteThese" : "deleteDead";
    return this.pool.long(this.context.signal, async (connection) => {
      const request = connection.request("collectGarbage").number(collectActions[action]);
      if (connection.has("collectSome")) {
        request.boolean(!only);
        if (only) request.paths(only).boolean(withReferrers);
      } else if (only && (skipAlive || withReferrers)) {
        throw new FirnError(
          "unsupported",
          `the daemon (Nix ${connection.version}) can only delete exactly the paths named`,
          { hint: "upgrade it, or name only dead paths" },
        );
      } else {
        request.paths(only ?? []);
      }
      // The last three fields, and the last of the answer, are obsolete.
      const reader = await connection.call(
        request.boolean(ignoreLiveness).number(maxBytes).number(0).number(0).number(0),
      );
      const paths = (await reader.strings()).flatMap((path) => this.store.directory.tryParse(path) ?? []);
      const [bytesFreed] = [await reader.number(), await reader.number()];
      return { paths, bytesFreed };
    });
  }
}
