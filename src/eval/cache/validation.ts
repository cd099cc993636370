import type { StorePath } from "../../formats/store-path.ts";
import { type ByteString, textToBytes } from "../../system/text/bytes.ts";
import { networkSettings, type SettingName } from "../../system/settings/declarations.ts";
import { firnVersion, workerPath } from "../../system/installation.ts";
import { stampOf } from "../../system/files/stamps.ts";
import type { EvaluatorOptions } from "../options.ts";
import { digestOf, fileIsUnchanged, type Observation, variableDigest } from "./observations.ts";

/** Settings that cannot change a value. Any other does, so a new setting errs on the safe side. */
const irrelevant = new Set<string>([
  ...(Object.keys(networkSettings) as SettingName[]),
  "substitute",
  "substituters",
  "tarball-ttl",
  "show-trace",
  "warn-dirty",
  "max-jobs",
  "cores",
  "keep-going",
  "keep-failed",
  "fallback",
  "timeout",
  "log-lines",
  "builders",
] satisfies SettingName[]);

/** Everything besides files, variables and replies that an answer may depend on. */
export function setupDigest({ store, context, searchPath, readOnly, builtins }: EvaluatorOptions): string {
  const program: ByteString = textToBytes(workerPath("evaluation"));
  return digestOf([
    [firnVersion(), stampOf(program)?.text, process.versions.v8],
    [store.directory.path, store.files?.physicalDirectory, readOnly ?? false],
    [searchPath ?? [], builtins?.map(({ name }) => name), context.directories],
    Object.entries(context.settings).filter(([name]) => !irrelevant.has(name)),
  ]);
}

/** Whether evaluating again would observe the same. The store paths involved become temporary roots. */
export async function observationsHold(
  observations: readonly Observation[],
  options: EvaluatorOptions,
): Promise<boolean> {
  return (await countHolding(observations, options)) === observations.length;
}

/** How many hold before the first that does not. */
export async function countHolding(
  observations: readonly Observation[],
  options: EvaluatorOptions,
): Promise<number> {
  let count = 0;
  try {
    // In order: a reply is asked for again only if what led to the request is unchanged.
    for (; count < observations.length; count++) {
      const holding = holds(observations[count]!, options);
      if (holding !== true && !(await holding)) break;
    }
  } catch {
    // Evaluation meets the same failure, and reports it with its position.
  }
  return count;
}

function holds(observation: Observation, options: EvaluatorOptions): boolean | Promise<boolean> {
  switch (observation.kind) {
    case "volatile":
      return false;
    case "setup":
      return setupDigest(options) === observation.digest;
    case "variable":
      return variableDigest(observation.name, options.context.env) === observation.digest;
    case "valid":
      return areValid(observation.paths, options);
    case "reply":
      return import("../services/services.ts")
        .then(({ Services }) => new Services(options).answer(observation.request))
        .then((reply) => digestOf(reply) === observation.digest);
    default:
      return fileIsUnchanged(observation);
  }
}

async function areValid(paths: readonly StorePath[], { store }: EvaluatorOptions): Promise<boolean> {
  await store.roots?.addTemporary(paths);
  return (await store.queryValidPaths(paths)).size === paths.length;
}
