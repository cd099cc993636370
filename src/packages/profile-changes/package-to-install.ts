// From an evaluated installable to the element that a profile records for it.
import { printAttributePath } from "../../eval/attribute-path.ts";
import { printFlakeReference } from "../../flake/reference.ts";
import { type DerivedPath, pathsOf } from "../../formats/derived-path.ts";
import { priorityOf } from "../../profile/nix-env/manifest.ts";
import {
  bareElement,
  defaultPriority,
  type Element,
  isPriority,
  nameOfPaths,
  type Source,
} from "../../profile/manifest/manifest.ts";
import { knownOutputPaths, readDerivation } from "../../store/derivations.ts";
import type { JsonObject } from "../../system/text/json.ts";
import { announcePaths, realisePaths, type Target, versionedNameOf } from "../installables/build.ts";
import type { Installable } from "../installables/installable.ts";
import { lockOf } from "../installables/npm.ts";
import { printNpmRequest } from "../../npm/name-and-range.ts";
import type { Workspace } from "../workspace.ts";
import { flakeFlagsOf, lookupsOf } from "./remembered-flags.ts";

/** A package that may go into a profile. Until it is built, it lacks the paths that only a build can tell. */
export interface Candidate {
  /** Its `pname`. */
  readonly name: string;
  /** What the user called it, for messages. */
  readonly label: string;
  readonly element: Element;
  readonly path: DerivedPath;
  /** The full paths of its derivation's outputs, wanted or not. */
  readonly outputs: ReadonlyMap<string, string>;
}

/** The `--file` that installables are attributes of. */
export interface NixFile {
  /** An absolute path, a `<name>` or a URL. */
  readonly file: string;
  /** Each is a string, or `{expression, directory}`. */
  readonly args?: JsonObject;
}

export async function candidateOf(target: Target, workspace: Workspace, file?: NixFile): Promise<Candidate> {
  const { path, installable, package: summary } = target;
  const outputs = await outputsOf(path, workspace);
  const storePaths =
    path.kind === "opaque"
      ? [workspace.store.directory.print(path.path)]
      : [...outputs].flatMap(([name, each]) =>
          path.outputs === "all" || path.outputs.includes(name) ? each : [],
        );
  const priority = summary && priorityOf(summary, defaultPriority);
  const fromPath = nameOfPaths([path.kind === "opaque" ? path.path : path.drvPath.replace(/\.drv$/, "")]);
  const named = await versionedNameOf(target);
  const source = await sourceOf(installable, workspace, file);
  const element = {
    ...bareElement(storePaths),
    version: named?.version ?? fromPath.version,
    priority: isPriority(priority) ? priority : defaultPriority,
    source: source && source.kind !== "npm" ? { ...source, ...lookupsOf(workspace.options) } : source,
  };
  return { name: named?.pname || fromPath.name, label: labelOf(installable), element, path, outputs };
}

/** Substitutes or builds, all in one plan, and makes the paths temporary roots. A dry run only announces the plan. */
export async function buildCandidates<C extends Candidate>(
  candidates: readonly C[],
  workspace: Workspace,
  { dryRun }: { readonly dryRun?: boolean },
): Promise<C[]> {
  if (dryRun) {
    await announcePaths(
      candidates.map(({ path }) => path),
      workspace,
    );
    return [...candidates];
  }
  const built = await realisePaths(
    candidates.map(({ path }) => path),
    workspace,
  );
  return candidates.map((candidate, index) => {
    const storePaths = pathsOf(built[index]!).map((path) => workspace.store.directory.print(path));
    return { ...candidate, element: { ...candidate.element, storePaths: storePaths.sort() } };
  });
}

async function outputsOf(path: DerivedPath, { store, evalStore }: Workspace): Promise<Map<string, string>> {
  const outputs =
    path.kind === "built" ? knownOutputPaths(await readDerivation(evalStore, path.drvPath)) : [];
  return new Map([...outputs].map(([name, output]) => [name, store.directory.print(output)]));
}

/** One argument may stand for a whole set, whose members are told apart by their attributes. */
function labelOf(installable: Installable): string {
  const inFile = installable.kind === "value" && installable.origin.kind === "expression";
  return (inFile && printAttributePath(installable.attributePath)) || installable.text;
}

/** No package is downloaded for this. */
export async function sourceOf(
  installable: Installable,
  workspace: Workspace,
  file?: NixFile,
): Promise<Source | undefined> {
  if (installable.kind === "path") return undefined;
  const { origin, outputs } = installable;
  const attrPath = printAttributePath(installable.attributePath);
  switch (origin.kind) {
    case "expression":
      return file && { kind: "file", ...file, attrPath, outputs };
    case "npm":
      return { kind: "npm", spec: printNpmRequest(origin.request).slice("npm:".length), lock: origin.lock };
    case "flake": {
      const [originalUrl, url] = [
        printFlakeReference(origin.flake.original),
        printFlakeReference(await origin.flake.locked()),
      ];
      const [spec, lock] = [origin.spec, await lockOf(installable)];
      return {
        kind: "flake",
        originalUrl,
        url,
        attrPath,
        outputs,
        spec,
        lock,
        ...flakeFlagsOf(workspace.options),
      };
    }
  }
}
