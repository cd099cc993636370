// Builds for a client, whose failure is an answer and not an error.
import { buildDerivation } from "./build-sent-derivation.ts";
import { locateOutputs } from "../build/locate-outputs.ts";
import { realise } from "../build/realise.ts";
import type { Derivation } from "../formats/derivation/derivation.ts";
import { type BuiltPath, type DerivedPath, pathsOf } from "../formats/derived-path.ts";
import type { BuildReport } from "../formats/protocol/messages.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { BuildMode, Store } from "../store/store.ts";
import { withSubstituters } from "../store/with-substituters.ts";
import type { Context } from "../system/context.ts";
import { isFailure } from "../system/errors.ts";
import { errorText } from "./session.ts";

const statusesOfCodes: Readonly<Record<string, BuildReport["status"]>> = {
  "build-timeout": "timed-out",
  "not-reproducible": "not-reproducible",
  "substitution-failed": "no-substituter",
};

/** A report for each target, in order. */
export async function reportRealising(
  store: Store,
  targets: readonly DerivedPath[],
  mode: BuildMode,
  context: Context,
): Promise<BuildReport[]> {
  try {
    return (await realise(store, targets, context, { mode })).map(successOf);
  } catch (error) {
    const failure = failureOf(error, context);
    const present = await Promise.all(
      targets.map((target) => mode === "normal" && findPresent(store, target)),
    );
    // A client shows every message, so only one report has it. That is so even if all are present, as when a hook fails.
    const missing = present.findIndex((built) => !built);
    const blamed = Math.max(missing, 0);
    return present.map((built, index) => {
      if (index === blamed) return failure;
      return built ? successOf(built) : { ...failure, message: "" };
    });
  }
}

export async function reportBuilding(
  store: Store,
  drvPath: StorePath,
  derivation: Derivation,
  mode: BuildMode,
  context: Context,
): Promise<BuildReport> {
  try {
    return {
      status: "succeeded",
      message: "",
      outputs: await buildDerivation(store, drvPath, derivation, mode, context),
    };
  } catch (error) {
    return failureOf(error, context);
  }
}

/** Downloads those of the paths that this machine's caches have. The client will send the others. */
export async function substituteAvailable(
  store: Store,
  paths: readonly StorePath[],
  context: Context,
): Promise<void> {
  if (store.builder) return store.builder.substitute(paths);
  await withSubstituters(store, context, (substituters) => substituters.fetch(paths));
}

function successOf(built: BuiltPath): BuildReport {
  return { status: "succeeded", message: "", outputs: built.kind === "built" ? built.outputs : new Map() };
}

function failureOf(error: unknown, { signal }: Context): BuildReport {
  signal.throwIfAborted();
  if (!isFailure(error)) throw error;
  return { status: statusesOfCodes[error.code] ?? "failed", message: errorText(error), outputs: new Map() };
}

async function findPresent(store: Store, target: DerivedPath): Promise<BuiltPath | undefined> {
  const built = await locateOutputs(target, store, store).catch(() => undefined);
  const paths = new Set(built ? pathsOf(built) : []);
  return (await store.queryValidPaths(paths)).size === paths.size ? built : undefined;
}
