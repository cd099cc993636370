import type { StorePath } from "../../formats/store-path.ts";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import type { BuildTask, Outputs } from "../task.ts";
import type { Staging } from "./output-staging.ts";

/** One build on this machine, from the moment at which its outputs are locked. */
export interface LocalBuild extends BuildTask, Staging {
  readonly store: Store;
  readonly context: Context;
  /** All that the builder may see and refer to. */
  readonly inputClosure: readonly StorePath[];
  /** The outputs that are in the store already, and stay as they are. */
  readonly existing: Outputs;
}
