// Every piece of work is a goal: a promise, made once, that awaits the goals that it depends on. So work
// starts as soon as it can, and the machine and the downloads limit how much of it runs at once.
import { isOfKind } from "../formats/derivation/kinds.ts";
import { resolveDerivation, type ResolvedInput } from "../formats/derivation/resolve.ts";
import { type BuiltPath, type DerivedPath, pathsOf } from "../formats/derived-path.ts";
import { type OutputId, printOutputId } from "../formats/build-trace-entry.ts";
import type { StorePath } from "../formats/store-path.ts";
import { closureOf } from "../store/closure/closure.ts";
import { copyClosure } from "../store/copy.ts";
import { type BuildMode, requirePathInfo, type Store } from "../store/store.ts";
import { remember } from "../system/concurrency.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { inputOutputsOf, needsResolving } from "./build-trace.ts";
import { Downloads, type Purpose } from "./download-batches.ts";
import { buildError } from "./build-error.ts";
import type { DerivationGraph, Node } from "./derivation-graph.ts";
import { isIntact } from "./is-intact.ts";
import { runPostBuildHook } from "./post-build-hook.ts";
import type { BuildMachine, Outputs } from "./task.ts";

/** A derivation once its inputs are there: itself, or what it resolves to. */
interface Ready extends Node {
  readonly inputs: readonly StorePath[];
}

export class Scheduler {
  private readonly store: Store;
  private readonly downloads: Downloads;
  private readonly goals = new Map<string, Promise<unknown>>();

  constructor(
    private readonly graph: DerivationGraph,
    private readonly machine: BuildMachine,
    private readonly context: Context,
    private readonly mode: BuildMode,
    /** Hears of a failure as it happens, and again from each goal that it brings down. */
    private readonly onFailure: (error: unknown) => void,
  ) {
    this.store = graph.store;
    this.downloads = new Downloads(graph.substituters);
  }

  realise(target: DerivedPath): Promise<BuiltPath> {
    return this.attempt(async () => {
      if (target.kind === "opaque") await this.path(target.path, "target");
      const built = target.kind === "opaque" ? target : { ...target, outputs: await this.outputsOf(target) };
      if (this.mode === "repair") await this.repairClosure(pathsOf(built));
      return built;
    });
  }

  private async outputsOf({ drvPath, outputs }: DerivedPath & { kind: "built" }): Promise<Outputs> {
    if (!(await this.graph.isValid(drvPath, this.graph.derivations))) await this.path(drvPath, "input");
    const ids = await this.graph.select(drvPath, outputs);
    const paths = await allOf(
      ids.map((id) => (this.mode === "check" ? this.check(id) : this.output(id, "target"))),
    );
    return new Map(ids.map(({ output }, index) => [output, paths[index]!]));
  }

  /** Makes valid a path that cannot be built. */
  private path(path: StorePath, purpose: Purpose): Promise<void> {
    return this.goal(`path ${path}`, async () => {
      const { graph, store, context } = this;
      if (await this.hold(path)) return;
      if (await graph.isValid(path, graph.derivations)) {
        await copyClosure(graph.derivations, store, [path], context, { checkSignatures: false });
        return;
      }
      const failure = await this.downloads.fetch(path, purpose);
      if (failure) throw failure.error;
    });
  }

  private output(id: OutputId, purpose: Purpose): Promise<StorePath> {
    return this.goal(`output ${printOutputId(id)}`, async () => {
      const node = await this.graph.load(id.drvPath);
      const present = await this.obtain(node, id, purpose);
      if (present) return present;
      const ready = await this.ready(node);
      // The resolved derivation may have been built before. And a cache's closure may be complete by now.
      const found = await this.obtain(ready, { drvPath: ready.drvPath, output: id.output }, "input");
      return found ?? (await this.build(ready, "normal")).get(id.output)!;
    });
  }

  /** An output's path, if that is valid or can be downloaded. */
  private async obtain(node: Node, id: OutputId, purpose: Purpose): Promise<StorePath | undefined> {
    const path = await this.graph.locate(id);
    if (!path || (await this.hold(path))) return path;
    if (!(await this.graph.maySubstitute(node))) return undefined;
    const failure = await this.downloads.fetch(path, purpose);
    if (failure?.kind === "broken" && !this.context.settings.fallback) throw failure.error;
    return failure ? undefined : path;
  }

  private ready(node: Node): Promise<Ready> {
    return this.goal(`inputs ${node.drvPath}`, async () => {
      const { graph, store } = this;
      const { derivation } = node;
      const mustResolve = await this.checkInputs(node);
      const sources = [...derivation.inputSources];
      const outputs = inputOutputsOf(derivation).map(async (id) => ({
        ...id,
        path: await this.output(id, "input"),
      }));
      await allOf<unknown>([...outputs, ...sources.map((source) => this.path(source, "input"))]);
      const built: ResolvedInput[] = await Promise.all(outputs);
      const inputs = [...sources, ...built.map(({ path }) => path)];
      if (this.mode === "repair") await this.repairClosure(inputs);
      if (!mustResolve) return { ...node, inputs };
      return { ...(await graph.add(resolveDerivation(derivation, built, store.directory))), inputs };
    });
  }

  /** Refuses impure inputs where they would spread unseen, and says whether the derivation needs resolving. */
  private async checkInputs({ drvPath, derivation }: Node): Promise<boolean> {
    const { store } = this;
    const inputs = await Promise.all(
      [...derivation.inputDerivations.keys()].map((input) => this.graph.load(input)),
    );
    const impure = inputs.find((input) => isOfKind(input.derivation, "impure"));
    if (impure && !isOfKind(derivation, "impure", "fixed")) {
      const reason = `it is pure, but depends on impure derivation '${store.directory.print(impure.drvPath)}'`;
      throw buildError({ store, drvPath }, "invalid-derivation", reason, {
        hint: "make it impure too, or give it a fixed output hash",
      });
    }
    return (
      needsResolving(derivation) ||
      inputs.some((input) => isOfKind(input.derivation, "floating", "impure", "deferred"))
    );
  }

  private build(ready: Ready, mode: BuildMode): Promise<Outputs> {
    return this.goal(`build ${mode} ${ready.drvPath}`, async () => {
      const { outputs, built } = await this.machine.build({ ...ready, mode });
      if (built) await runPostBuildHook(this.store, ready.drvPath, outputs, this.context);
      return outputs;
    });
  }

  /** Builds a valid output again, to compare. */
  private async check(id: OutputId): Promise<StorePath> {
    const node = await this.graph.load(id.drvPath);
    const path = await this.obtain(node, id, "input");
    if (!path) {
      const reason = `its output '${id.output}' is not valid, so there is nothing to compare with`;
      throw buildError({ store: this.store, ...id }, "cannot-build", reason, {
        hint: "build it once without --rebuild",
      });
    }
    await this.build(await this.ready(node), "check");
    return path;
  }

  private async repairClosure(paths: readonly StorePath[]): Promise<void> {
    // One after another, since each is read in full.
    for (const path of await closureOf(this.store, paths)) await this.repair(path);
  }

  private repair(path: StorePath): Promise<void> {
    return this.goal(`repair ${path}`, async () => {
      const { graph, store, context } = this;
      if (await isIntact(store, path)) return;
      const shown = store.directory.print(path);
      context.events.notice(`repairing the damaged path '${shown}'`);
      if ((await graph.substituters.fetch([path], { repair: true })).size === 0) return;
      const { deriver } = await requirePathInfo(store, path);
      const derivers = [...((await store.index?.derivers(path)) ?? []), ...(deriver ? [deriver] : [])];
      const [drvPath] = await graph.derivations.queryValidPaths(derivers);
      if (drvPath) await this.build(await this.ready(await graph.load(drvPath)), "repair");
      if (drvPath && (await isIntact(store, path))) return;
      throw new FirnError(
        "store-damaged",
        `cannot repair '${shown}': neither a cache nor a derivation gives it`,
        {
          hint: "run 'firn build --repair' on what it was built from",
        },
      );
    });
  }

  /** Keeps a path from the collector, and only then looks whether it is valid. */
  private async hold(path: StorePath): Promise<boolean> {
    await this.store.roots?.addTemporary([path]);
    return this.graph.isValid(path);
  }

  private goal<T>(key: string, work: () => Promise<T>): Promise<T> {
    return remember(this.goals, key, () => this.attempt(work)) as Promise<T>;
  }

  private async attempt<T>(work: () => Promise<T>): Promise<T> {
    try {
      this.context.signal.throwIfAborted();
      return await work();
    } catch (error) {
      this.onFailure(error);
      throw error;
    }
  }
}

/** Like `Promise.all`, but a failure waits for the others, so that no work outlives the run. */
async function allOf<T>(promises: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
