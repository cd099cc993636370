// From installables to derived paths, and on to paths in the store.
import { realise } from "../../build/realise.ts";
import type { Evaluator } from "../../eval/evaluator.ts";
import type { AutoArguments } from "../../eval/nix-value.ts";
import type { Summary } from "../../eval/questions.ts";
import { isBundled } from "../../fetch/input.ts";
import { upstreamPlaceholder } from "../../formats/derivation/derivation.ts";
import type { BuiltPath, DerivedPath, OutputSelection } from "../../formats/derived-path.ts";
import { isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import { knownOutputPaths, readDerivation } from "../../store/derivations.ts";
import type { BuildMode, Store } from "../../store/store.ts";
import { bytesToText } from "../../system/text/bytes.ts";
import { FirnError, isFailure } from "../../system/errors.ts";
import { didYouMean, listOf } from "../../system/text/suggestions.ts";
import type { Workspace } from "../workspace.ts";
import type { Installable, ValueInstallable } from "./installable.ts";

/** An installable that is evaluated. */
export interface Target {
  readonly installable: Installable;
  readonly path: DerivedPath;
  /** Absent where the installable is a path or a string. */
  readonly package?: PackageSummary;
}

export interface BuiltTarget extends Target {
  readonly built: BuiltPath;
}

/** What Nix reads of a package to build it. */
const request = {
  fields: ["drvPath", "outputName", "outputNames", "outputSpecified", "outputsToInstall"],
  meta: ["mainProgram", "priority"],
} as const;

type PackageSummary = Summary<(typeof request.fields)[number]>;

/** A package's `pname` and `version`, which building it does not need. Undefined for a path or a string. */
export async function versionedNameOf({
  installable,
  package: summary,
}: Target): Promise<Summary<"pname" | "version"> | undefined> {
  if (!summary || installable.kind !== "value") return undefined;
  return installable.value.derivation({ fields: ["pname", "version"] });
}

/** For commands that work on one package. */
export async function evaluateInstallable(installable: Installable, workspace: Workspace): Promise<Target> {
  const [target, ...others] = await targetsOf(installable, workspace);
  if (target && others.length === 0) return target;
  throw await notAPackage(installable as ValueInstallable);
}

export async function evaluateInstallables(
  installables: readonly Installable[],
  workspace: Workspace,
): Promise<Target[]> {
  const targets: Target[] = [];
  for (const installable of installables) targets.push(...(await targetsOf(installable, workspace)));
  return targets;
}

/** Substitutes or builds, all in one plan. */
export async function buildTargets(
  targets: readonly Target[],
  workspace: Workspace,
  mode: BuildMode = "normal",
): Promise<BuiltTarget[]> {
  const built = await realisePaths(
    targets.map(({ path }) => path),
    workspace,
    mode,
  );
  return targets.map((target, index) => ({ ...target, built: built[index]! }));
}

export function realisePaths(
  paths: readonly DerivedPath[],
  { store, evalStore, context }: Workspace,
  mode: BuildMode = "normal",
): Promise<BuiltPath[]> {
  return realise(store, paths, context, { mode, evalStore });
}

/** Says what `realisePaths` would build and download. */
export async function announcePaths(
  paths: readonly DerivedPath[],
  { store, evalStore, context }: Workspace,
): Promise<void> {
  const { announcePlan, planRealisation } = await import("../../build/plan.ts");
  announcePlan(await planRealisation(store, paths, context, { evalStore }), store.directory, context.events);
}

export async function buildInstallables(
  installables: readonly Installable[],
  workspace: Workspace,
  mode?: BuildMode,
): Promise<BuiltTarget[]> {
  return buildTargets(await evaluateInstallables(installables, workspace), workspace, mode);
}

/** With `--file` or `--expr`, a function is called, and a set or a list stands for the packages in it. */
async function targetsOf(given: Installable, workspace: Workspace): Promise<Target[]> {
  if (given.kind === "path") return [{ installable: given, path: given.target }];
  const args = given.origin.kind === "expression" ? given.origin.args : undefined;
  const installable = args ? { ...given, value: given.value.autoCall(args) } : given;
  const subject = given.text === "." ? "the default package" : `'${given.text}'`;
  return workspace.context.events.during({ kind: "evaluate", subject }, async () => {
    const summary = await (isFromNpm(installable)
      ? fetchSummary(installable)
      : installable.value.derivation(request));
    if (summary) return [packageTarget(installable, summary)];
    const type = await installable.value.type();
    if (type === "string" || type === "path") return [await stringTarget(installable, workspace)];
    const members = args && (type === "set" || type === "list") ? await memberTargets(installable, args) : [];
    if (members.length > 0) return members;
    throw await notAPackage(installable);
  });
}

function isFromNpm({ origin }: ValueInstallable): boolean {
  return origin.kind === "npm" || (origin.kind === "flake" && isBundled(origin.flake.source.locked));
}

/** Evaluating such a package downloads it. If that fails, the place in Firn's own Nix code is of no help. */
async function fetchSummary({ value, origin }: ValueInstallable): Promise<PackageSummary | undefined> {
  if (origin.kind === "npm" && origin.lock.hosts?.length === 0) {
    const { noProgram } = await import("../../npm/tree/find-programs.ts");
    throw noProgram(`${origin.lock.package}@${await value.get("version").string()}`);
  }
  try {
    return await value.derivation(request);
  } catch (error) {
    if (!isFailure(error)) throw error;
    throw FirnError.fromRecord({ ...error.toRecord(), position: undefined, trace: undefined });
  }
}

function packageTarget(
  installable: ValueInstallable,
  summary: PackageSummary,
  outputs = outputsOf(installable, summary),
): Target {
  return { installable, package: summary, path: { kind: "built", drvPath: summary.drvPath, outputs } };
}

async function stringTarget(
  installable: ValueInstallable,
  { evalStore: store, evaluator }: Workspace,
): Promise<Target> {
  const { bytes, context } = await installable.value.render({ format: "raw" });
  const [text, path] = [bytesToText(bytes), context[0]];
  if (path && context.length === 1 && (await spellingsOf(path, store)).includes(text)) {
    if (path.kind === "opaque" && isDerivationPath(path.path)) await refuseDrvPath(installable, evaluator);
    return { installable, path };
  }
  throw new FirnError(
    "invalid-installable",
    `the string '${text}' does not stand for exactly one store path`,
  );
}

/** A package's `drvPath` also stands for every output in its closure, which is seldom what was meant. */
async function refuseDrvPath({ text, value }: ValueInstallable, evaluator: Evaluator): Promise<void> {
  const test = evaluator.expression("s: with builtins; any (c: c ? allOutputs) (attrValues (getContext s))");
  if (!(await test.apply(value).data())) return;
  throw new FirnError(
    "invalid-installable",
    `'${text}' stands for a derivation with all that it depends on`,
    {
      hint: "name the package itself, or get just the .drv file with builtins.unsafeDiscardOutputDependency",
    },
  );
}

/** Members that are outputs of one derivation, as in `openssl.all`, make one target. */
async function memberTargets(installable: ValueInstallable, args: AutoArguments): Promise<Target[]> {
  const { found } = await installable.value.findDerivations({ style: "nix-instantiate", ...request }, args);
  const groups = new Map<StorePath, typeof found>();
  for (const member of found) groups.set(member.drvPath, [...(groups.get(member.drvPath) ?? []), member]);
  return [...groups.values()].map((members) => {
    const summary = members[0]!;
    const outputs = installable.outputs
      ? undefined
      : [...new Set(members.flatMap((member) => outputsOf(installable, member)))].sort();
    const value = summary.attributePath.reduce(
      (set, step) => set.get(step).autoCall(args),
      installable.value,
    );
    return packageTarget(
      { ...installable, value, attributePath: [...installable.attributePath, ...summary.attributePath] },
      summary,
      outputs,
    );
  });
}

/** The strings that stand for exactly this path: its name, or the placeholder of a content-addressed output. */
async function spellingsOf(target: DerivedPath, store: Store): Promise<string[]> {
  if (target.kind === "opaque") return [store.directory.print(target.path)];
  const [output] = target.outputs === "all" ? [] : target.outputs;
  if (output === undefined) return [];
  const known = knownOutputPaths(await readDerivation(store, target.drvPath)).get(output);
  return [known ? store.directory.print(known) : upstreamPlaceholder(target.drvPath, output)];
}

function outputsOf({ outputs, origin }: ValueInstallable, summary: PackageSummary): OutputSelection {
  if (outputs === "all") return outputs;
  const { outputNames, outputsToInstall } = summary;
  // Where the package says nothing, Nix takes every output with --file or --expr, and one from a flake.
  const wanted = outputs ?? outputsToInstall ?? (origin.kind === "expression" ? outputNames : []);
  const chosen = wanted.length > 0 ? wanted : [outputNames.includes("out") ? "out" : summary.outputName];
  const unknown = chosen.find((name) => !outputNames.includes(name));
  if (unknown === undefined) return chosen.toSorted();
  throw new FirnError("invalid-installable", `the package '${summary.name}' has no output '${unknown}'`, {
    hint: didYouMean(unknown, outputNames) ?? `it has ${listOf(outputNames)}`,
  });
}

async function notAPackage({ text, value }: ValueInstallable): Promise<FirnError> {
  const type: string = await value.type();
  const subject = text === "." ? "the expression" : `'${text}'`;
  const names = type === "set" ? await value.names() : [];
  const kind =
    { lambda: "a function", int: "an integer", bool: "a Boolean", null: "null" }[type] ?? `a ${type}`;
  return new FirnError("invalid-installable", `${subject} is ${kind}, not a package`, {
    hint:
      names.length > 0
        ? `name one of its attributes, such as ${listOf(names.slice(0, 3), "or")}`
        : "'firn eval' prints any value",
  });
}
