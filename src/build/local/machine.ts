// Builds on this machine: waits for a slot, locks the outputs, runs the builder and registers the result.
import { mkdirSync } from "node:fs";
import { knownPath } from "../../formats/derivation/derivation.ts";
import { builtinNameOf, isOfKind } from "../../formats/derivation/kinds.ts";
import { zeroHash } from "../../formats/hash.ts";
import { outputPathName } from "../../formats/store-directory.ts";
import { nameOf, type StorePath } from "../../formats/store-path.ts";
import { closureOf } from "../../store/closure.ts";
import { knownOutputPaths } from "../../store/derivations.ts";
import { physicalPath, requireCapability, type Store } from "../../store/store.ts";
import { Limiter } from "../../system/concurrency.ts";
import type { Context } from "../../system/context.ts";
import { removeTree } from "../../system/disk-trees.ts";
import type { FirnError } from "../../system/errors.ts";
import { type Lock, lockPath, tryLockPath } from "../../system/locks.ts";
import { buildError } from "../failures.ts";
import { isIntact } from "../integrity.ts";
import { acceptOutputs } from "../outputs/accept.ts";
import type { BuildResult, BuildSite, BuildTask, Outputs } from "../site.ts";
import type { LocalBuild } from "./build.ts";
import { runBuiltin } from "../builtins/index.ts";
import { ProgramRunner } from "./program.ts";

export class LocalMachine implements BuildSite {
  private readonly slots: Limiter;
  /** Built-in builders download or link, so they do not take a build's slot. */
  private readonly builtinSlots: Limiter;
  private readonly programs: ProgramRunner;

  constructor(
    private readonly store: Store,
    private readonly context: Context,
  ) {
    this.slots = new Limiter(context.settings["max-jobs"]);
    this.builtinSlots = new Limiter(Math.max(context.settings["max-substitution-jobs"], 1));
    this.programs = new ProgramRunner(store, context);
  }

  /** Why the task cannot be built here, if it cannot. */
  refusal({ drvPath, derivation, options }: BuildTask): FirnError | undefined {
    const { store } = this;
    const { settings } = this.context;
    const refuse = (reason: string, hint: string): FirnError =>
      buildError({ store, drvPath }, "cannot-build", reason, { hint });

    if (!store.direct) return refuse(`the store '${store.uri}' cannot build`, "choose another with --store");
    if (builtinNameOf(derivation) !== undefined) return undefined;
    if (![settings.system, ...settings["extra-platforms"]].includes(derivation.system)) {
      return refuse(
        `it is for '${derivation.system}', and this machine is '${settings.system}'`,
        "use a remote builder, or add the system to 'extra-platforms' if this machine can run its programs",
      );
    }
    const offered = [...settings["system-features"], "ca-derivations"];
    const lacking = options.requiredSystemFeatures.filter((feature) => !offered.includes(feature));
    if (lacking.length > 0) {
      return refuse(
        `it requires system features that this machine lacks: ${lacking.join(", ")}`,
        "use a remote builder, or add them to 'system-features' if this machine has them",
      );
    }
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
      return { outputs: isDone ? existing : await this.buildLocked(task, existing), built: !isDone };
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
    for (const [name, output] of derivation.outputs) {
      const path = knownPath(output) ?? (await store.buildTrace?.query({ drvPath, output: name }))?.path;
      if (!path) continue;
      await store.roots?.addTemporary([path]);
      if (await (mode === "repair" ? isIntact(store, path) : store.queryPathInfo(path)))
        existing.set(name, path);
    }
    return existing;
  }

  private async buildLocked(task: BuildTask, existing: Outputs): Promise<Outputs> {
    const { store, context } = this;
    const direct = requireCapability(store, "direct");
    for (const warning of task.options.warnings) context.events.warn(`${task.derivation.name}: ${warning}`);
    const isBuiltin = builtinNameOf(task.derivation) !== undefined;
    const writesToStore = !isBuiltin && this.programs.isolationOf(task) === "none";
    const scratch = await this.scratchPaths(task, writesToStore);
    await store.roots?.addTemporary(scratch.values());
    const staging = `${physicalPath(store, task.drvPath)}.chroot`;
    const outputFolder = writesToStore
      ? requireCapability(store, "files").physicalDirectory
      : `${staging}/store`;
    const inputClosure = await closureOf(store, task.inputs);
    const build: LocalBuild = {
      ...task,
      store,
      context,
      inputClosure,
      existing,
      scratch,
      outputFolder,
      staging,
    };

    const clear = async (): Promise<void> => {
      removeTree(staging);
      if (!writesToStore) return;
      const valid = await store.queryValidPaths(scratch.values());
      for (const path of scratch.values()) if (!valid.has(path)) removeTree(physicalPath(store, path));
    };
    await clear();
    await direct.makeRoom();
    const roomKeeper = setInterval(() => direct.makeRoom().catch(() => {}), 1000);
    try {
      mkdirSync(staging, { mode: 0o700 });
      mkdirSync(`${staging}/store`);
      const activity = { kind: "build", derivation: store.directory.print(task.drvPath) } as const;
      return await context.events.during(activity, async (progress) => {
        if (!isBuiltin) return this.programs.run(build, progress, () => acceptOutputs(build));
        await runBuiltin(build);
        return acceptOutputs(build);
      });
    } finally {
      clearInterval(roomKeeper);
      await clear();
    }
  }

  /** An output gets a made-up path if its own is not known yet, or is taken and in the builder's reach. */
  private async scratchPaths({ drvPath, derivation }: BuildTask, writesToStore: boolean): Promise<Outputs> {
    const madeUp = (subject: string, name: string): StorePath =>
      this.store.directory.makePath(`rewrite:${drvPath}:${subject}`, zeroHash("sha256"), name);
    const scratch = new Map<string, StorePath>();
    for (const [name, output] of derivation.outputs) {
      const path = knownPath(output);
      if (!path) scratch.set(name, madeUp(`name:${name}`, outputPathName(derivation.name, name)));
      else if (writesToStore && (await this.store.queryPathInfo(path)))
        scratch.set(name, madeUp(path, nameOf(path)));
      else scratch.set(name, path);
    }
    return scratch;
  }
}
