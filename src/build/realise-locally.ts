// One run of the build system: plan, carry out, and report what failed.
import { basename } from "node:path";
import { hashPartLength } from "../formats/store-path.ts";
import { setMaxListeners } from "node:events";
import { type BuiltPath, type DerivedPath, printDerivedPath } from "../formats/derived-path.ts";
import { isHomeStore } from "../store/default-store.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { FirnError, toFirnError } from "../system/errors.ts";
import { DerivationGraph } from "./derivation-graph.ts";
import { LocalMachine } from "./local/local-machine.ts";
import { announcePlan, Planner, type RealiseOptions } from "./plan.ts";
import { readMachines } from "./remote/builders-setting.ts";
import { Scheduler } from "./scheduler.ts";
import { refuseNeedlessBuilds } from "./refuse-source-builds.ts";
import type { BuildMachine } from "./task.ts";

/** `realise` for a store that does not build for itself. When it ends, so has every builder. */
export async function realiseLocally(
  store: Store,
  targets: readonly DerivedPath[],
  outer: Context,
  { mode, evalStore }: Required<RealiseOptions>,
): Promise<BuiltPath[]> {
  const failures = new Failures(outer);
  const context = { ...outer, signal: failures.signal };
  const graph = new DerivationGraph(store, evalStore, context);
  const machine = await chooseMachine(store, context);
  try {
    await evalStore.roots?.addTemporary(
      targets.flatMap((target) => (target.kind === "built" ? target.drvPath : [])),
    );
    const plan = await new Planner(graph).plan(targets, mode);
    if (isHomeStore(store, context) && !context.settings["accept-source-builds"])
      await refuseNeedlessBuilds(plan, graph, context);
    announcePlan(plan, store.directory, context.events);
    const scheduler = new Scheduler(graph, machine, context, mode, (error) => failures.add(error));
    const results = await Promise.allSettled(targets.map((target) => scheduler.realise(target)));
    outer.signal.throwIfAborted();
    const failed = targets.filter((_, index) => results[index]!.status === "rejected");
    if (failed.length > 0)
      throw failures.summary(failed.map((target) => printDerivedPath(target, store.directory)));
    await graph.saveRealisations();
    return results.flatMap((result) => (result.status === "fulfilled" ? result.value : []));
  } finally {
    await machine.close();
    await graph.close();
  }
}

async function chooseMachine(store: Store, context: Context): Promise<BuildMachine> {
  const local = new LocalMachine(store, context);
  const specs = store.direct ? readMachines(context) : [];
  return specs.length === 0
    ? local
    : new (await import("./remote/distribute-builds.ts")).MachinePool(specs, local, store, context);
}

/** Gathers the causes of a run's failure. The first stops the run, unless `keep-going` is on. */
class Failures {
  readonly signal: AbortSignal;
  private readonly stop = new AbortController();
  /** What depends on a failed goal fails with the same error, so each cause is in here once. */
  private readonly causes = new Set<unknown>();

  constructor(private readonly context: Context) {
    this.signal = AbortSignal.any([context.signal, this.stop.signal]);
    setMaxListeners(0, this.signal);
  }

  add(error: unknown): void {
    if (this.signal.aborted || this.causes.has(error)) return;
    this.causes.add(error);
    if (!this.context.settings["keep-going"]) return this.stop.abort();
    this.context.events.emit({ type: "error", error: toFirnError(error).toRecord() });
  }

  summary(targets: readonly string[]): FirnError {
    const errors = [...this.causes].map((cause) => toFirnError(cause));
    if (!this.context.settings["keep-going"]) return withTarget(errors[0]!, targets);
    const failures = errors.map(({ code, message, details }) => ({ code, message, ...details }));
    return new FirnError(errors[0]!.code, `build of '${targets.join("', '")}' failed`, {
      details: { failures },
    });
  }
}

/** Where the one thing that was asked for failed for want of an input, the error names it as `neededFor`. */
function withTarget(error: FirnError, [target, other]: readonly string[]): FirnError {
  const [failed, neededFor] = [error.details?.drvPath, target?.replace(/\^.*/, "")];
  // A resolved derivation has another hash than the one that was asked for.
  const nameOf = (path: string): string => basename(path).slice(hashPartLength);
  if (other || !neededFor || typeof failed !== "string" || nameOf(failed) === nameOf(neededFor)) return error;
  return new FirnError(error.code, error.message, {
    ...error.toRecord(),
    details: { ...error.details, neededFor },
  });
}
