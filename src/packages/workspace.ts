import { createEvaluator, type Evaluator, type EvaluatorOptions } from "../eval/evaluator.ts";
import type { LockOptions } from "../flake/lock/options-and-result.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { npmTreeBuiltin } from "../npm/npm-tree-builtin.ts";

export interface WorkspaceOptions extends Pick<
  EvaluatorOptions,
  "searchPath" | "readOnly" | "repair" | "recallDerivations" | "tuneEngine"
> {
  /** Where packages are built. */
  readonly store: Store;
  /** Where derivations and sources are written, if not in `store`. */
  readonly evalStore?: Store;
  readonly context: Context;
  readonly lock?: LockOptions;
}

/** A store with an evaluator that has all of Firn's builtins: what it takes to get from a name to a package. */
export class Workspace {
  readonly store: Store;
  readonly evalStore: Store;
  readonly context: Context;
  readonly lock: LockOptions;
  readonly evaluator: Evaluator;

  constructor(readonly options: WorkspaceOptions) {
    const { store, evalStore = store, context, lock = {}, ...evaluation } = options;
    this.store = store;
    this.evalStore = evalStore;
    this.context = context;
    this.lock = lock;
    this.evaluator = createEvaluator({
      ...evaluation,
      store: evalStore,
      buildStore: store,
      context,
      builtins: [npmTreeBuiltin(evalStore, context)],
      flakes: async () => (await import("../flake/for-builtins.ts")).flakeService(lock, evalStore, context),
    });
  }

  /** The stores stay open. */
  close(): Promise<void> {
    return this.evaluator.close();
  }
}
