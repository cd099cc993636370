// Builds a flake's `checks`.
import { planRealisation } from "../../build/plan.ts";
import { realise } from "../../build/realise.ts";
import type { BuiltPath, DerivedPath } from "../../formats/derived-path.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, isFailure } from "../../system/errors.ts";
import { listOf } from "../../system/text/suggestions.ts";

export interface RunChecksOptions {
  /** Where the derivations are. */
  readonly evalStore: Store;
  /** Make every output valid. Otherwise a check that a cache has counts as passed, and is not downloaded. */
  readonly wantOutputs: boolean;
}

/** Builds the checks, given by attribute path. A failure names those that have not passed. */
export async function runChecks(
  checks: ReadonlyMap<string, StorePath>,
  store: Store,
  context: Context,
  { evalStore, wantOutputs }: RunChecksOptions,
): Promise<BuiltPath[]> {
  const targets = (names: string[]): DerivedPath[] =>
    names.map((name) => ({ kind: "built", drvPath: checks.get(name)!, outputs: "all" }));
  const all = [...checks.keys()];
  const unbuilt = async (): Promise<string[]> => {
    const { build, unknown } = await planRealisation(store, targets(all), context, { evalStore });
    return all.filter((name) => unknown.length > 0 || build.includes(checks.get(name)!));
  };

  const toRun = await unbuilt();
  if (toRun.length > 0)
    context.events.notice(`running ${toRun.length} flake check${toRun.length === 1 ? "" : "s"}`);
  try {
    return await realise(store, targets(wantOutputs ? all : toRun), context, { evalStore });
  } catch (error) {
    if (!isFailure(error)) throw error;
    const notPassed = await unbuilt();
    throw FirnError.fromRecord({
      ...error.toRecord(),
      message: `${listOf(notPassed)} did not pass: ${error.message}`,
      details: { ...error.details, checks: notPassed },
    });
  }
}
