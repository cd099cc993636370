// Requests to build, and the settings for that.
import { planRealisation } from "../../build/plan.ts";
import { realise } from "../../build/realise.ts";
import { type DerivedPath, parseDerivedPath, printDerivedPath } from "../../formats/derived-path.ts";
import { buildModes } from "../../formats/protocol/daemon.ts";
import type { MessageReader } from "../../formats/protocol/messages.ts";
import type { BuildMode } from "../../store/store.ts";
import { withSettings } from "../../system/context.ts";
import { Events } from "../../system/events.ts";
import { applyAssignments } from "../../system/settings/load.ts";
import { reportBuilding, reportRealising } from "../build-reports.ts";
import type { Session } from "../session.ts";
import { type Agreement, type Requests, onPath, acknowledge } from "./request.ts";
import type { Settings } from "../../system/settings/declarations.ts";

export function builds(
  session: Session,
  { resultLayout }: Agreement,
): Pick<
  Requests,
  "ensurePath" | "queryMissing" | "buildPathsOrFail" | "buildPaths" | "buildDerivation" | "setOptions"
> {
  const { reader, store } = session;
  const readTargets = async (): Promise<DerivedPath[]> =>
    (await reader.strings()).map((text) => parseDerivedPath(text, store.directory, "!"));
  const readMode = async (): Promise<BuildMode> => reader.choice(buildModes, "build mode");
  return {
    ensurePath: onPath(session, (path) =>
      acknowledge(session, realise(store, [{ kind: "opaque", path }], session.buildContext)),
    ),
    async queryMissing() {
      const targets = await readTargets();
      return async () => {
        const plan = await planRealisation(store, targets, session.buildContext);
        const message = session.message().paths(plan.build).paths(plan.substitute).paths(plan.unknown);
        return message.number(plan.downloadSize).number(plan.narSize);
      };
    },
    async buildPathsOrFail() {
      const [targets, mode] = [await readTargets(), await readMode()];
      return () => acknowledge(session, realise(store, targets, session.buildContext, { mode }));
    },
    async buildPaths() {
      const [targets, mode] = [await readTargets(), await readMode()];
      return async () => {
        const reports = await reportRealising(store, targets, mode, session.buildContext);
        const message = session.message().number(targets.length);
        for (const [index, target] of targets.entries())
          message
            .string(printDerivedPath(target, store.directory, "!"))
            .buildReport(reports[index]!, resultLayout);
        return message;
      };
    },
    async buildDerivation() {
      const drvPath = await reader.path();
      const [derivation, mode] = [await reader.derivation(drvPath), await readMode()];
      return async () => {
        const report = await reportBuilding(store, drvPath, derivation, mode, session.buildContext);
        return session.message().buildReport(report, resultLayout, derivation);
      };
    },
    async setOptions() {
      const given = await readSettings(reader);
      const assignments = await reader.list(async () => ({
        name: await reader.string(),
        value: await reader.string(),
        origin: "the client",
      }));
      return async () => {
        const { settings } = withSettings(session.context, given);
        // A client also sends the settings that only it knows, which are no cause for a warning.
        session.context = withSettings(
          session.context,
          applyAssignments(settings, assignments, new Events()).settings,
        );
      };
    },
  };
}

async function readSettings(reader: MessageReader): Promise<Partial<Settings>> {
  const switches = {
    "keep-failed": await reader.boolean(),
    "keep-going": await reader.boolean(),
    fallback: await reader.boolean(),
  };
  await reader.number(); // How much it wants to hear, which it also decides itself.
  const limits = { "max-jobs": await reader.number(), "max-silent-time": await reader.number() };
  for (let obsolete = 0; obsolete < 4; obsolete++) await reader.number();
  return { ...switches, ...limits, cores: await reader.number(), substitute: await reader.boolean() };
}
