// Shares builds out among the remote builders and this machine.
import { builtinNameOf } from "../../formats/derivation/kinds.ts";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, hasCode, toFirnError } from "../../system/errors.ts";
import type { LocalMachine } from "../local/local-machine.ts";
import type { BuildResult, BuildMachine, BuildTask } from "../task.ts";
import { isBuildFailure, RemoteBuilder } from "./builder.ts";
import type { MachineSpec } from "./builders-setting.ts";

/** Somewhere with slots: a remote builder, or this machine. */
interface Place {
  readonly machine: RemoteBuilder | LocalMachine;
  readonly slots: number;
  readonly speed: number;
  busy: number;
}

interface Waiter {
  readonly task: BuildTask;
  /** Gives it a slot, or undefined if no place is left that could take it. */
  assign(place: Place | undefined): void;
}

export class MachinePool implements BuildMachine {
  private readonly builders: readonly RemoteBuilder[];
  /** Those that have not failed. */
  private readonly remote: Set<Place & { machine: RemoteBuilder }>;
  private readonly here: Place;
  private readonly waiting = new Set<Waiter>();

  constructor(
    specs: readonly MachineSpec[],
    private readonly local: LocalMachine,
    store: Store,
    private readonly context: Context,
  ) {
    this.builders = specs.map((spec) => new RemoteBuilder(spec, store, context));
    this.remote = new Set(
      this.builders.map((machine) => ({
        machine,
        slots: machine.spec.slots,
        speed: machine.spec.speed,
        busy: 0,
      })),
    );
    this.here = { machine: local, slots: context.settings["max-jobs"], speed: 1, busy: 0 };
  }

  async build(task: BuildTask): Promise<BuildResult> {
    const staysHere = task.options.preferLocalBuild || builtinNameOf(task.derivation) !== undefined;
    if (task.mode !== "normal" || (staysHere && !this.local.refusal(task))) return this.local.build(task);
    for (;;) {
      const place = await new Promise<Place | undefined>((assign) => this.offer({ task, assign }));
      if (!place) throw this.unplaceable(task);
      try {
        this.context.signal.throwIfAborted();
        return await place.machine.build(task);
      } catch (error) {
        this.context.signal.throwIfAborted();
        if (place === this.here || isBuildFailure(error) || hasCode(error, "disk-full", "store-unwritable"))
          throw error;
        this.retire(place as Place & { machine: RemoteBuilder }, error);
      } finally {
        this.release(place);
      }
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.local, ...this.builders].map((machine) => machine.close()));
  }

  /** As in Nix, the least loaded builder for its speed comes first, and this machine only if all are full. */
  private offer(waiter: Waiter): void {
    const { task } = waiter;
    const fitting: Place[] = [...this.remote].filter(({ machine }) => machine.accepts(task));
    fitting.sort((a, b) => a.busy / a.speed - b.busy / b.speed || b.speed - a.speed);
    if (!this.local.refusal(task)) fitting.push(this.here);
    const free = fitting.find(({ busy, slots }) => busy < slots);
    if (!free && fitting.length > 0) return void this.waiting.add(waiter);
    this.waiting.delete(waiter);
    if (free) free.busy++;
    waiter.assign(free);
  }

  private release(place: Place): void {
    place.busy--;
    for (const waiter of this.waiting) {
      if (place.busy === place.slots) break;
      this.offer(waiter);
    }
  }

  private retire(place: Place & { machine: RemoteBuilder }, error: unknown): void {
    if (!this.remote.delete(place)) return;
    this.context.events.warn(
      `the builder '${place.machine.name}' is left out from now on: ${toFirnError(error).message}`,
    );
  }

  private unplaceable(task: BuildTask): FirnError {
    const refusal = this.local.refusal(task)!;
    const fitting = this.builders.filter((builder) => builder.accepts(task));
    const described = this.builders.map(
      ({ name, spec }) => `${name} (${[...spec.systems, ...spec.features].join(", ")})`,
    );
    const why = fitting.length > 0 ? "every remote builder that fits has failed" : "no remote builder fits";
    return new FirnError(refusal.code, `${refusal.message}, and ${why}`, {
      details: refusal.details,
      hint: `the builders are ${described.join("; ")}`,
    });
  }
}
