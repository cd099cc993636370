// Builds on one other machine: sends the inputs that it lacks, follows the log, and fetches the outputs.
import { sameHash } from "../../formats/hash.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { closureOf, queryInOrder } from "../../store/closure/closure.ts";
import { copyClosure, objectFrom } from "../../store/copy.ts";
import { knownOutputPaths } from "../../store/derivations.ts";
import { openStore } from "../../store/open.ts";
import { requireCapability, type Store } from "../../store/store.ts";
import { printStoreUri } from "../../store/uri.ts";
import { Limiter } from "../../system/concurrency.ts";
import { type Context, withSettings } from "../../system/context.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { Events, type FirnEvent } from "../../system/events.ts";
import { recordOutputs } from "../build-trace.ts";
import { buildError } from "../build-error.ts";
import { BuildLog } from "../local/write-log.ts";
import { LocalMachine } from "../local/local-machine.ts";
import type { BuildResult, BuildTask, Outputs } from "../task.ts";
import type { MachineSpec } from "./builders-setting.ts";

export class RemoteBuilder {
  readonly name: string;
  private opened: Promise<Store> | undefined;
  /** Builds often share their inputs, which would otherwise be sent several times at once. */
  private readonly uploads = new Limiter(1);

  constructor(
    readonly spec: MachineSpec,
    private readonly store: Store,
    private readonly context: Context,
  ) {
    this.name = printStoreUri({ ...spec.uri, parameters: new Map() });
  }

  accepts({ derivation, options: { requiredSystemFeatures: required } }: BuildTask): boolean {
    const { systems, slots, features, mandatoryFeatures } = this.spec;
    return (
      slots > 0 &&
      (derivation.system === "builtin" || systems.includes(derivation.system)) &&
      required.every((feature) => features.includes(feature)) &&
      mandatoryFeatures.every((feature) => required.includes(feature))
    );
  }

  async build(task: BuildTask): Promise<BuildResult> {
    const { store } = this;
    const known = knownOutputPaths(task.derivation);
    const isKnown = known.size === task.derivation.outputs.size;
    const lock = await requireCapability(store, "direct").lock(known.values());
    try {
      if (isKnown && (await store.queryValidPaths(known.values())).size === known.size)
        return { outputs: known, built: false };
      const remote = await (this.opened ??= openStore(this.spec.uri, this.context));
      await this.send(task.inputs, remote);
      const outputs = await this.withLog(task, (context) => this.buildThere(task, remote, context));
      await this.fetch(task, outputs, remote, isKnown);
      return { outputs, built: true };
    } finally {
      lock.release();
    }
  }

  async close(): Promise<void> {
    await (await this.opened?.catch(() => undefined))?.close();
  }

  private async send(paths: readonly StorePath[], remote: Store): Promise<void> {
    const options = { checkSignatures: false, substitute: this.context.settings["builders-use-substitutes"] };
    await this.uploads.run(() => copyClosure(this.store, remote, paths, this.context, options));
  }

  private async buildThere(task: BuildTask, remote: Store, context: Context): Promise<Outputs> {
    const { drvPath, derivation, inputs } = task;
    if (!remote.builder) {
      // Another store on this machine.
      const { systems, features } = this.spec;
      const machine = new LocalMachine(
        remote,
        withSettings(context, { "max-jobs": 1, "extra-platforms": systems, "system-features": features }),
      );
      return (await machine.build(task).finally(() => machine.close())).outputs;
    }
    try {
      const inputSources = derivation.inputDerivations.size > 0 ? new Set(inputs) : derivation.inputSources;
      return await remote.builder.buildDerivation(drvPath, { ...derivation, inputSources }, context);
    } catch (error) {
      if (!hasCode(error, "permission-denied")) throw error;
    }
    // A daemon that does not trust us must check the derivation's paths itself, and needs its .drv files for that.
    await this.send([drvPath], remote);
    const [built] = await remote.builder.realise(
      [{ kind: "built", drvPath, outputs: "all" }],
      "normal",
      context,
    );
    return built?.kind === "built" ? built.outputs : new Map();
  }

  /** Shows the other end's work as one build, and keeps its log here. */
  private withLog<T>({ drvPath }: BuildTask, work: (context: Context) => Promise<T>): Promise<T> {
    const { store, context } = this;
    const activity = {
      kind: "build",
      derivation: store.directory.print(drvPath),
      machine: this.name,
    } as const;
    return context.events.during(activity, async (progress) => {
      const log = new BuildLog({ store, drvPath, context }, progress);
      const relay = (event: FirnEvent): void => {
        // Over ssh://, Nix's own remarks arrive among the builder's lines.
        if (event.type === "log" && event.line.startsWith("note: keeping build directory"))
          context.events.notice(event.line);
        else if (event.type === "log") log.write(Buffer.from(`${event.line}\n`));
        else if (event.type === "phase") progress.phase(event.phase);
        else if (event.type === "message" || event.type === "error") context.events.emit(event);
      };
      try {
        return await work({ ...context, events: new Events(relay) });
      } catch (error) {
        if (!isBuildFailure(error)) throw error;
        if (context.settings["keep-failed"] && this.spec.uri.scheme === "ssh")
          context.events.notice(
            "The failed build directory was kept on the remote builder due to --keep-failed.",
          );
        const details = { ...error.details, drvPath: activity.derivation, machine: this.name };
        throw new FirnError(error.code, `on '${this.name}': ${error.message}`, {
          ...error.toRecord(),
          details,
          log: log.tail(),
        });
      } finally {
        await log.close();
      }
    });
  }

  private async fetch(task: BuildTask, outputs: Outputs, remote: Store, locked: boolean): Promise<void> {
    const { store, context } = this;
    const infos = await queryInOrder(remote, outputs.values());
    await this.verify(task, outputs, infos);
    const objects = infos.map((info) => {
      const activity = {
        kind: "copy",
        path: store.directory.print(info.path),
        from: this.name,
        to: store.uri,
      } as const;
      return objectFrom(remote, { ...info, deriver: task.drvPath }, activity, context);
    });
    await store.add(objects, { checkSignatures: false, locked });
    await recordOutputs(store, task, outputs, context);
  }

  /** Holds the builder's description of the outputs against the derivation. The store then holds their bytes against it. */
  private async verify(
    { drvPath, derivation, inputs }: BuildTask,
    outputs: Outputs,
    infos: readonly PathInfo[],
  ): Promise<void> {
    const reject = (fault: string): FirnError =>
      buildError({ store: this.store, drvPath }, "remote-error", `the builder returned ${fault}`);
    const allowed = new Set([...(await closureOf(this.store, inputs)), ...outputs.values()]);
    for (const [name, output] of derivation.outputs) {
      const info = infos.find(({ path }) => path === outputs.get(name));
      if (!info) throw reject(`no output '${name}'`);
      const stranger = info.references.find((reference) => !allowed.has(reference));
      if (stranger) throw reject(`an output that refers to '${stranger}', which is not among the inputs`);
      const address = info.contentAddress;
      const isPinned =
        output.kind === "fixed"
          ? address && sameHash(address.hash, output.address.hash)
          : output.kind === "input-addressed" || address;
      if (!isPinned) throw reject(`the output '${name}' without its content address`);
    }
  }
}

/** Whether an error is the derivation's fault, so that another machine would do no better. */
export function isBuildFailure(error: unknown): error is FirnError {
  return hasCode(error, "build-failed", "build-timeout", "hash-mismatch", "invalid-derivation");
}
