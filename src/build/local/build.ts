import type { StorePath } from "../../formats/store-path.ts";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import type { BuildTask, Outputs } from "../site.ts";

/** One build on this machine, from the moment at which its outputs are locked. */
export interface LocalBuild extends BuildTask {
  readonly store: Store;
  readonly context: Context;
  /** All that the builder may see and refer to. */
  readonly inputClosure: readonly StorePath[];
  /** The outputs that are in the store already, and stay as they are. */
  readonly existing: Outputs;
  /** What the builder calls each output. Where that is not its final path, it is rewritten afterwards. */
  readonly scratch: Outputs;
  /** The folder of this machine in which the builder's outputs appear. */
  readonly outputFolder: string;
  /** A private folder on the store's file system, which is deleted after the build. */
  readonly staging: string;
}
