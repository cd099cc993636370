// `npm:NAME@RANGE` is a call of firnpkgs' `npmPackage`, on a lock that npm has made.
import type { NixValue } from "../../eval/nix-value.ts";
import { folderOf, type LockedTree, selectForSystem } from "../../npm/tree/locked-tree.ts";
import { Notes } from "../../npm/notes.ts";
import { findNpmTree } from "../../npm/tree/fetch.ts";
import type { Recipe } from "../../npm/tree/recipe.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import type { Json } from "../../system/text/json.ts";
import type { ValueInstallable } from "./installable.ts";
import { evaluationSystem } from "./lookup.ts";
import type { Resolver } from "./resolve.ts";
import type { Workspace } from "../workspace.ts";
import { type NpmLock, parseNpmLock, versionOf } from "../../npm/lock.ts";
import { type NpmRequest, parseNpmRequest, pnameOf } from "../../npm/request.ts";

/** With a `saved` lock, such as a profile keeps, nothing is resolved. */
export async function npmInstallable(
  text: string,
  resolver: Resolver,
  saved?: Json,
): Promise<ValueInstallable> {
  const { workspace } = resolver;
  const request = parseNpmRequest(text);
  const lock = saved === undefined ? await lockFor(request, workspace) : parseNpmLock(saved, text);
  const system = evaluationSystem(workspace.context.settings);
  const npmPackage = (await resolver.flake("firnpkgs")).outputs.get("lib", system, "npmPackage");
  const call = (
    { pname, package: main, packages }: Recipe,
    node: NixValue | null,
    mainProgram?: string,
  ): NixValue => npmPackage.apply({ pname, package: main, lock: { packages }, node, meta: { mainProgram } });
  const value = call(mainRecipe(lock, system), call(nodeRecipe(lock.node, system), null), lock.mainProgram);
  return { kind: "value", text, value, attributePath: [], origin: { kind: "npm", request, lock } };
}

/** A request is resolved once: its answer stands for as long as the package is in the store. */
async function lockFor(request: NpmRequest, workspace: Workspace): Promise<NpmLock> {
  const { evalStore, context } = workspace;
  const { offline, refresh } = context.settings;
  const notes = new Notes(evalStore, context);
  const noted = refresh && !offline ? undefined : notedLock(notes, request);
  if (noted && (offline || (await isInStore(noted, workspace)))) return noted;

  const { resolveRequest } = await import("../../npm/resolve-request.ts");
  const lock = await resolveRequest(request, context);
  for (const range of new Set([request.range, versionOf(lock)])) notes.write({ ...request, range }, lock);
  return lock;
}

function notedLock(notes: Notes, request: NpmRequest): NpmLock | undefined {
  try {
    return parseNpmLock(notes.read(request), request.name);
  } catch (error) {
    if (hasCode(error, "invalid-lock-file")) return undefined;
    throw error;
  }
}

async function isInStore(lock: NpmLock, { evalStore, context }: Workspace): Promise<boolean> {
  const system = evaluationSystem(context.settings);
  const node = await findNpmTree(nodeRecipe(lock.node, system), evalStore, context);
  return (
    node !== undefined &&
    (await findNpmTree({ ...mainRecipe(lock, system), node }, evalStore, context)) !== undefined
  );
}

function mainRecipe({ package: main, packages }: NpmLock, system: string): Recipe {
  return { pname: pnameOf(main), package: main, packages, system };
}

function nodeRecipe(packages: LockedTree, system: string): Recipe {
  const [folder] = Object.keys(selectForSystem(packages, system));
  if (folder === undefined) throw new FirnError("unsupported", `npm has no Node for ${system}`);
  return { pname: "node", package: folder.slice(folderOf("").length), packages, system };
}
