// Builds on this machine: waits for a slot, locks the outputs, runs the builder and registers the result.
import { knownPath } from "../../formats/derivation/derivation.ts";
import { builtinNameOf, isInstallation, isOfKind } from "../../formats/derivation/kinds.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { closureOf } from "../../store/closure/closure.ts";
import { knownOutputPaths, readDerivation } from "../../store/derivations.ts";
import { physicalPath, requireCapability, type Store } from "../../store/store.ts";
import { Limiter } from "../../system/concurrency.ts";
import type { Context } from "../../system/context.ts";
import { type FirnError, toFirnError } from "../../system/errors.ts";
import { type Lock, lockPath, tryLockPath } from "../../system/files/locks.ts";
import { effectiveSetting } from "../../system/settings/load.ts";
import { OutputLocator } from "../build-trace.ts";
import { runBuiltin } from "../builtins/index.ts";
import { buildError } from "../build-error.ts";
import { isIntact } from "../is-intact.ts";
import { acceptOutputs } from "../outputs/register.ts";
import type { BuildResult, BuildMachine, BuildTask, Outputs } from "../task.ts";
import type { LocalBuild } from "./running-build.ts";
import { IsolationChooser } from "../sandbox/choose-isolation.ts";
import { ProgramRunner } from "./start-builder.ts";
import { withStaging } from "./output-staging.ts";
import { Trash } from "./delete-leftovers.ts";

export class LocalMachine implements BuildMachine {
  private readonly slots: Limiter;
  /** Built-in builders download or link, so they do not take a build's slot. */
  private readonly builtinSlots: Limiter;
  private readonly trash: Trash;
  private readonly chooser: IsolationChooser;
  private readonly programs: ProgramRunner;

  constructor(
    private readonly store: Store,
    private readonly context: Context,
  ) {
    this.slots = new Limiter(context.settings["max-jobs"]);
    this.builtinSlots = new Limiter(Math.max(context.settings["max-substitution-jobs"], 1));
    this.trash = new Trash(context);
    this.chooser = new IsolationChooser(store, context);
    this.programs = new ProgramRunner(this.chooser, context, this.trash);
  }

  /** Why the task cannot be built here, if it cannot. */
  refusal({ drvPath, derivation, options }: BuildTask): FirnError | undefined {
    const { store } = this;
    const { settings } = this.context;
    const refuse = (reason: string, hint: string): FirnError =>
      buildError({ store, drvPath }, "cannot-build", reason, { hint });

    if (!store.direct) return refuse(`the store '${store.uri}' cannot build`, "choose another with --store");
    if (builtinNameOf(derivation) !== undefined) return undefined;
    if (![settings.system, ...effectiveSetting(settings, "extra-platforms")].includes(derivation.system)) {
      return refuse(
        `it is for '${derivation.system}', and this machine is '${settings.system}'`,
        "use a remote builder, or add the system to 'extra-platforms' if this machine can run its programs",
      );
    }
    const offered = [...effectiveSetting(settings, "system-features"), "ca-derivations"];
    const lacking = options.requiredSystemFeatures.filter((feature) => !offered.includes(feature));
    if (lacking.length > 0) {
      return refuse(
        `it requires system features that this machine lacks: ${lacking.join(", ")}`,
        "use a remote builder, or add them to 'system-features' if this machine has them",
      );
    }
    if (options.requiredSystemFeatures.includes("uid-range"))
      return refuse(
        "it requires a range of user ids, which Firn cannot give",
        "use a Nix daemon or a remote builder",
      );
    if (settings["max-jobs"] > 0) return undefined;
    return refuse("local builds are disabled by 'max-jobs = 0'", "allow them with '-j auto'");
  }

  async build(task: BuildTask): Promise<BuildResult> {
    const refusal = this.refusal(task);
    if (refusal) throw refusal;
    // Asking for no locks is enough to hear it if the store cannot be written.
    (await requireCapability(this.store, "direct").lock([])).release();
    const slots = builtinNameOf(task.derivation) === undefined ? this.slots : this.builtinSlots;
    for (;;) {
      const outcome = await slots.run(() => this.buildUnlessLocked(task));
      if (!("heldByAnother" in outcome)) return outcome;
      // The slot serves other builds during the wait.
      (await lockPath(outcome.heldByAnother, this.context)).release();
    }
  }

  async close(): Promise<void> {
    this.programs.close();
    await this.trash.emptied();
  }

  private async buildUnlessLocked(task: BuildTask): Promise<BuildResult | { heldByAnother: string }> {
    this.context.signal.throwIfAborted();
    // The collector spares whatever shares its hash with a temporary root, such as locks and staging folders.
    await this.store.roots?.addTemporary([task.drvPath, ...knownOutputPaths(task.derivation).values()]);
    const locks: Lock[] = [];
    try {
      for (const path of this.pathsToLock(task)) {
        const lock = tryLockPath(path);
        if (!lock) return { heldByAnother: path };
        locks.push(lock);
      }
      const existing = await this.existingOutputs(task);
      const isDone = task.mode !== "check" && existing.size === task.derivation.outputs.size;
      if (isDone) return { outputs: existing, built: false };
      return { outputs: await this.keepingRoom(() => this.buildLocked(task, existing)), built: true };
    } finally {
      for (const lock of locks) lock.release();
    }
  }

  /** The names are Nix's, so that it and Firn wait for each other. */
  private pathsToLock({ drvPath, derivation }: BuildTask): string[] {
    const paths = [...derivation.outputs].map(([name, output]) => {
      const path = knownPath(output);
      return path ? physicalPath(this.store, path) : `${physicalPath(this.store, drvPath)}.${name}`;
    });
    return paths.sort();
  }

  private async existingOutputs({ drvPath, derivation, mode }: BuildTask): Promise<Outputs> {
    const { store } = this;
    const existing = new Map<string, StorePath>();
    if (isOfKind(derivation, "impure")) return existing;
    const locator = new OutputLocator(store, {
      read: async (path) => (path === drvPath ? derivation : readDerivation(store, path)),
    });
    for (const name of derivation.outputs.keys()) {
      const path = (await locator.locate({ drvPath, output: name }))?.path;
      if (!path) continue;
      await store.roots?.addTemporary([path]);
      if (await (mode === "repair" ? isIntact(store, path) : store.queryPathInfo(path)))
        existing.set(name, path);
    }
    return existing;
  }

  private async buildLocked(task: BuildTask, existing: Outputs): Promise<Outputs> {
    const { store, context } = this;
    for (const warning of task.options.warnings) context.events.warn(`${task.derivation.name}: ${warning}`);
    const isBuiltin = builtinNameOf(task.derivation) !== undefined;
    const writesToStore = !isBuiltin && this.chooser.isolationOf(task) === "none";
    const inputClosure = await closureOf(store, task.inputs);
    const activity = {
      kind: "build",
      derivation: store.directory.print(task.drvPath),
      ...(isInstallation(task.derivation) && { isInstallation: true as const }),
    } as const;

    return withStaging(store, task, { writesToStore, trash: this.trash }, (staging) =>
      context.events.during(activity, async (progress) => {
        const build: LocalBuild = { ...task, ...staging, store, context, inputClosure, existing };
        if (!isBuiltin) return this.programs.run(build, progress, () => acceptOutputs(build));
        await runBuiltin(build);
        return acceptOutputs(build);
      }),
    );
  }

  /** Has the collector keep `min-free` free, before the work and during it. */
  private async keepingRoom<T>(work: () => Promise<T>): Promise<T> {
    const direct = requireCapability(this.store, "direct");
    await direct.makeRoom();
    const warn = (error: unknown): void => this.context.events.warn(toFirnError(error).message);
    const timer = setInterval(() => direct.makeRoom().catch(warn), 1000);
    return work().finally(() => clearInterval(timer));
  }
}
