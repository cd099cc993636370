import type { Installable } from "../packages/installables/installable.ts";
import { Resolver } from "../packages/installables/parse-and-resolve.ts";
import { Workspace } from "../packages/workspace.ts";
import { type Context, withSettings } from "../system/context.ts";
import type * as Api from "./api.ts";
import { call } from "./boundary.ts";
import { StoreHandle } from "./store.ts";
import { ValueHandle } from "./value.ts";

/** Gives each operation of an evaluator a workspace of its own, with the call's signal and a fresh view of the files. */
export class Operations {
  constructor(
    private readonly options: Api.EvaluatorOptions,
    readonly context: Context,
  ) {}

  openWorkspace(context: Context, pureByDefault: boolean): Workspace {
    const { store, searchPath, pure = pureByDefault || context.settings["pure-eval"] } = this.options;
    return new Workspace({
      store: StoreHandle.unwrap(store).store,
      context: withSettings(context, { "pure-eval": pure }),
      searchPath,
      lock: { write: false },
    });
  }

  /** `subjects` are what the work will evaluate: texts are pure, as on the command line, and values are not. */
  run<T>(
    subjects: readonly (string | Api.Value)[],
    options: Api.CallOptions,
    work: (resolver: Resolver) => Promise<T>,
  ): Promise<T> {
    return call(this.context, options, async (context) => {
      const workspace = this.openWorkspace(
        context,
        subjects.every((subject) => typeof subject === "string"),
      );
      try {
        return await work(new Resolver(workspace));
      } finally {
        await workspace.close();
      }
    });
  }
}

export async function resolveSubject(subject: string | Api.Value, resolver: Resolver): Promise<Installable> {
  if (typeof subject === "string") return resolver.resolve(subject);
  const value = resolver.workspace.evaluator.value(ValueHandle.unwrap(subject).term);
  return { kind: "value", text: ".", value, attributePath: [], origin: { kind: "expression" } };
}
