// What the scheduler, which decides when a derivation is built, hands to the machine that builds it.
import type { Derivation } from "../formats/derivation/derivation.ts";
import type { DerivationOptions } from "../formats/derivation/options.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { BuildMode } from "../store/store.ts";

/** The paths of a derivation's outputs, by name. */
export type Outputs = ReadonlyMap<string, StorePath>;

/** A derivation that is ready to be built: its inputs are valid, and its text names their real paths. */
export interface BuildTask {
  readonly drvPath: StorePath;
  readonly derivation: Derivation;
  readonly options: DerivationOptions;
  /** Its sources, and the outputs that it needs of other derivations. */
  readonly inputs: readonly StorePath[];
  readonly mode: BuildMode;
}

export interface BuildResult {
  readonly outputs: Outputs;
  /** False if another process turned out to have done the work. */
  readonly built: boolean;
}

/** Somewhere to build. It is handed every task as soon as that is ready, and queues them itself. */
export interface BuildMachine {
  /** Afterwards the outputs are valid in the scheduler's store, and floating ones are in its build trace. */
  build(task: BuildTask): Promise<BuildResult>;
  close(): Promise<void>;
}
