// The limits that a derivation sets on its outputs' references and sizes.
import type { OutputChecks } from "../../formats/derivation/options.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { requirePathInfo } from "../../store/store.ts";
import { buildError, rejection } from "../build-error.ts";
import type { LocalBuild } from "../local/running-build.ts";
import type { Outputs } from "../task.ts";
import type { FinishedOutput } from "./scan-and-hash.ts";

/** Throws at the first output that breaks a limit. `outputs` has the paths of all, finished or not. */
export async function checkOutputs(
  build: LocalBuild,
  finished: readonly FinishedOutput[],
  outputs: Outputs,
): Promise<void> {
  const unregistered = new Map(finished.map(({ info }) => [info.path, info]));
  for (const { name, info } of finished) {
    const checks = build.options.outputChecks.get(name);
    if (!checks) continue;
    const needsClosure = checks.allowedRequisites ?? checks.disallowedRequisites ?? checks.maxClosureSize;
    const closure = needsClosure === undefined ? [] : await closureWith(build, info, unregistered);
    const fault = sizeFault(checks, info, closure) ?? referenceFault(build, checks, info, closure, outputs);
    if (fault)
      throw buildError(build, "build-failed", `output '${build.store.directory.print(info.path)}' ${fault}`, {
        details: rejection,
      });
  }
}

/** A closure of which some members are not in the store yet. */
async function closureWith(
  { store }: LocalBuild,
  root: PathInfo,
  unregistered: ReadonlyMap<StorePath, PathInfo>,
): Promise<PathInfo[]> {
  const closure = new Map([[root.path, root]]);
  for (const { references } of closure.values()) {
    for (const path of references) {
      if (!closure.has(path))
        closure.set(path, unregistered.get(path) ?? (await requirePathInfo(store, path)));
    }
  }
  return [...closure.values()];
}

function sizeFault(checks: OutputChecks, info: PathInfo, closure: readonly PathInfo[]): string | undefined {
  const { maxSize = Infinity, maxClosureSize = Infinity } = checks;
  const closureSize = closure.reduce((sum, { narSize }) => sum + narSize, 0);
  if (info.narSize > maxSize) return `is too large at ${info.narSize} bytes; 'maxSize' is ${maxSize}`;
  if (closureSize <= maxClosureSize) return undefined;
  return `has a closure that is too large at ${closureSize} bytes; 'maxClosureSize' is ${maxClosureSize}`;
}

function referenceFault(
  build: LocalBuild,
  checks: OutputChecks,
  info: PathInfo,
  closure: readonly PathInfo[],
  outputs: Outputs,
): string | undefined {
  const { directory } = build.store;
  const requisites = closure
    .map(({ path }) => path)
    .filter((path) => !checks.ignoreSelf || path !== info.path);
  const rules = [
    { attribute: "allowedReferences", used: info.references, allows: true },
    { attribute: "allowedRequisites", used: requisites, allows: true },
    { attribute: "disallowedReferences", used: info.references, allows: false },
    { attribute: "disallowedRequisites", used: requisites, allows: false },
  ] as const;

  for (const { attribute, used, allows } of rules) {
    const words = checks[attribute];
    if (!words) continue;
    const listed = new Set(words.map((word) => pathOfWord(build, attribute, word, outputs)));
    const offenders = used.filter((path) => listed.has(path) !== allows).sort();
    if (offenders.length === 0) continue;
    const lines = offenders.map((path) => `\n  ${directory.print(path)}`).join("");
    return `is not allowed to refer to the following paths, by '${attribute}':${lines}`;
  }
  return undefined;
}

function pathOfWord(build: LocalBuild, attribute: string, word: string, outputs: Outputs): StorePath {
  const { directory } = build.store;
  const path = directory.contains(word) ? directory.split(word).path : outputs.get(word);
  if (path) return path;
  const reason = `'${attribute}' lists '${word}', which is neither a store path nor one of its outputs`;
  throw buildError(build, "invalid-derivation", reason, {
    hint: `its outputs are ${[...outputs.keys()].join(", ")}`,
  });
}
