// From installables to derived paths, and on to paths in the store.
import { announcePlan, planRealisation } from "../../build/plan.ts";
import { realise } from "../../build/realise.ts";
import type { DerivationSummary } from "../../eval/questions.ts";
import { upstreamPlaceholder } from "../../formats/derivation/derivation.ts";
import type { BuiltPath, DerivedPath, OutputSelection } from "../../formats/derived-path.ts";
import { knownOutputPaths, readDerivation } from "../../store/derivations.ts";
import type { BuildMode, Store } from "../../store/store.ts";
import { bytesToText } from "../../system/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { didYouMean, listOf } from "../../system/suggestions.ts";
import type { Workspace } from "../workspace.ts";
import type { Installable, ValueInstallable } from "./installable.ts";

/** An installable that is evaluated. */
export interface Target {
  readonly installable: Installable;
  readonly path: DerivedPath;
  /** Absent where the installable is a path or a string. */
  readonly package?: DerivationSummary;
}

export interface BuiltTarget extends Target {
  readonly built: BuiltPath;
}

const metaAttributes = ["mainProgram", "priority"];

export async function evaluateInstallable(
  installable: Installable,
  { evalStore, context }: Workspace,
): Promise<Target> {
  if (installable.kind === "path") return { installable, path: installable.target };
  const subject = installable.text === "." ? "the default package" : `'${installable.text}'`;
  return context.events.during({ kind: "evaluate", subject }, async () => {
    const summary = await installable.value.derivation({ meta: metaAttributes });
    if (summary) {
      return {
        installable,
        package: summary,
        path: { kind: "built", drvPath: summary.drvPath, outputs: outputsOf(installable, summary) },
      };
    }
    const type = await installable.value.type();
    if (type !== "string" && type !== "path") throw await notAPackage(installable, type);

    const {
      bytes,
      context: [path, ...others],
    } = await installable.value.render({ format: "raw" });
    const text = bytesToText(bytes);
    if (path && others.length === 0 && (await spellingsOf(path, evalStore)).includes(text))
      return { installable, path };
    throw new FirnError(
      "invalid-installable",
      `the string '${text}' does not stand for exactly one store path`,
    );
  });
}

export async function evaluateInstallables(
  installables: readonly Installable[],
  workspace: Workspace,
): Promise<Target[]> {
  const targets: Target[] = [];
  for (const installable of installables) targets.push(await evaluateInstallable(installable, workspace));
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
  announcePlan(await planRealisation(store, paths, context, { evalStore }), store.directory, context.events);
}

export async function buildInstallables(
  installables: readonly Installable[],
  workspace: Workspace,
  mode?: BuildMode,
): Promise<BuiltTarget[]> {
  return buildTargets(await evaluateInstallables(installables, workspace), workspace, mode);
}

/** The strings that stand for exactly this path: its name, or the placeholder of a content-addressed output. */
async function spellingsOf(target: DerivedPath, store: Store): Promise<string[]> {
  if (target.kind === "opaque") return [store.directory.print(target.path)];
  const [output] = target.outputs === "all" ? [] : target.outputs;
  if (output === undefined) return [];
  const known = knownOutputPaths(await readDerivation(store, target.drvPath)).get(output);
  return [known ? store.directory.print(known) : upstreamPlaceholder(target.drvPath, output)];
}

function outputsOf({ outputs }: ValueInstallable, summary: DerivationSummary): OutputSelection {
  if (outputs === "all") return outputs;
  const { outputNames, outputsToInstall } = summary;
  const chosen =
    outputs ??
    (outputsToInstall?.length
      ? outputsToInstall
      : [outputNames.includes("out") ? "out" : summary.outputName]);
  const unknown = chosen.find((name) => !outputNames.includes(name));
  if (unknown === undefined) return chosen.toSorted();
  throw new FirnError("invalid-installable", `the package '${summary.name}' has no output '${unknown}'`, {
    hint: didYouMean(unknown, outputNames) ?? `it has ${listOf(outputNames)}`,
  });
}

async function notAPackage({ text, value }: ValueInstallable, type: string): Promise<FirnError> {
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
