import type { Derivation } from "../../formats/derivation/derivation.ts";
import { type BuiltPath, type DerivedPath, pathsOf, printDerivedPath } from "../../formats/derived-path.ts";
import { buildModes } from "../../formats/protocol/daemon.ts";
import type { BuildReport } from "../../formats/protocol/messages.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import type { Events } from "../../system/events.ts";
import { knownOutputPaths } from "../derivations.ts";
import type { BuildMode, Store, StoreBuilder } from "../store.ts";
import { DaemonActivities } from "./daemon-activities.ts";
import type { DaemonConnection } from "./daemon-connection.ts";
import { sendOptions } from "./daemon-options.ts";
import { errorOfReport } from "./peer-errors.ts";
import type { Pool } from "./pool.ts";

/** Has a daemon build and download. */
export class DaemonBuilder implements StoreBuilder {
  constructor(
    private readonly store: Store,
    private readonly pool: Pool<DaemonConnection>,
    private readonly context: Context,
    /** Only a daemon on this machine takes the user's settings. */
    private readonly takesSettings: boolean,
  ) {}

  async realise(targets: readonly DerivedPath[], mode: BuildMode, context: Context): Promise<BuiltPath[]> {
    const { events, signal } = context;
    const names = targets.map((target) => printDerivedPath(target, this.store.directory, "!"));
    const built = await this.pool.long(signal, async (connection) => {
      // A flake's nixConfig may have changed them since the greeting.
      if (this.takesSettings) await sendOptions(connection, context);
      await this.announce(connection, names, events);
      const activities = new DaemonActivities(events);
      const reader = await connection.call(
        connection.request("buildPaths").strings(names).number(buildModes[mode]),
        { activities },
      );
      const reports = await reader.list(
        async () => [await reader.string(), await reader.buildReport(connection.resultLayout)] as const,
      );
      throwFirstCause(
        reports.map(([, report]) => report),
        activities,
        events,
      );

      const paths: BuiltPath[] = [];
      for (const target of targets) {
        const named = reports.filter(
          ([name]) => target.kind === "built" && name.startsWith(this.store.directory.print(target.drvPath)),
        );
        paths.push(
          await locate(
            connection,
            target,
            named.flatMap(([, { outputs }]) => [...outputs]),
          ),
        );
      }
      return paths;
    });
    await this.store.roots?.addTemporary(built.flatMap(pathsOf));
    return built;
  }

  substitute(paths: readonly StorePath[]): Promise<void> {
    const substitute = true;
    return this.pool.long(this.context.signal, async (connection) => {
      const reader = await connection.call(
        connection.request("queryValidPaths").paths(paths).boolean(substitute),
      );
      await reader.paths();
    });
  }

  buildDerivation(
    drvPath: StorePath,
    derivation: Derivation,
    { events, signal }: Context,
  ): Promise<ReadonlyMap<string, StorePath>> {
    return this.pool.long(signal, async (connection) => {
      const activities = new DaemonActivities(events);
      const request = connection
        .request("buildDerivation")
        .path(drvPath)
        .derivation(derivation)
        .number(buildModes.normal);
      const report = await (
        await connection.call(request, { activities })
      ).buildReport(connection.resultLayout);
      throwFirstCause([report], activities, events);
      return new Map([...report.outputs, ...knownOutputPaths(derivation)]);
    });
  }

  private async announce(
    connection: DaemonConnection,
    names: readonly string[],
    events: Events,
  ): Promise<void> {
    const reader = await connection.call(connection.request("queryMissing").strings(names));
    const [build, substitute, unknown] = [
      await reader.strings(),
      await reader.strings(),
      await reader.strings(),
    ];
    const [downloadSize, narSize] = [await reader.number(), await reader.number()];
    if (build.length + substitute.length + unknown.length > 0)
      events.emit({ type: "plan", build, substitute, unknown, downloadSize, narSize });
  }
}

/** Reports the builds that failed themselves, and none of those that only depend on one. */
function throwFirstCause(
  reports: readonly BuildReport[],
  activities: DaemonActivities,
  events: Events,
): void {
  const failed = reports.filter(({ status }) => status !== "succeeded");
  if (failed.length === 0) return activities.errors.forEach(({ message }) => events.warn(message));
  const errors = [...activities.errors, ...failed.filter(({ message }) => message !== "").map(errorOfReport)];
  const causes = errors.filter(({ message }) => !/\d+ dependenc(y|ies) (of|failed)/.test(message));
  const [first, ...others] = new Map(causes.map((error) => [error.message, error])).values();
  for (const error of others) events.emit({ type: "error", error: error.toRecord() });
  throw first ?? errorOfReport(failed[0]!);
}

/** An impure output is named only in the build's report; the daemon remembers the others. */
async function locate(
  connection: DaemonConnection,
  target: DerivedPath,
  reported: readonly [string, StorePath][],
): Promise<BuiltPath> {
  if (target.kind === "opaque") return target;
  const reader = await connection.call(connection.request("queryOutputs").path(target.drvPath));
  const remembered = await reader.list(
    async () => [await reader.string(), await reader.optionalPath()] as const,
  );
  const all = new Map([...remembered, ...reported]);
  const outputs = (target.outputs === "all" ? [...all.keys()] : target.outputs).map((name) => {
    const path = all.get(name);
    if (path) return [name, path] as const;
    throw new FirnError(
      "remote-error",
      `the daemon built '${target.drvPath}', but does not know its output '${name}'`,
    );
  });
  return { ...target, outputs: new Map(outputs) };
}
