// From a request to a lock: npm chooses the packages, and Firn the Node.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import semver from "semver";
import { folderOf, type LockedTree, parseLockedTree, selectForSystem, specOf } from "./tree/locked-tree.ts";
import { noProgram } from "./tree/programs.ts";
import { resolveTree } from "./tree/resolve.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { bundledPath } from "../system/installation.ts";
import { isJsonObject, type JsonObject } from "../system/text/json.ts";
import type { NpmLock } from "./lock.ts";
import { type NpmRequest, printNpmRequest } from "./request.ts";

export async function resolveRequest(request: NpmRequest, context: Context): Promise<NpmLock> {
  const { name, range } = request;
  const { tree, entries } = await resolveTree(
    { dependencies: { [name]: range } },
    printNpmRequest(request),
    context,
  );
  const folder = folderOf(name);
  const [main, subject] = [entries[folder]!, specOf(folder, tree[folder]!)];
  const programs = isJsonObject(main.bin) ? main.bin : {};
  if (Object.keys(programs).length === 0) throw noProgram(subject);
  return {
    package: name,
    mainProgram: mainProgramOf(name, programs),
    packages: tree,
    node: chooseNode(subject, main, Object.values(entries), context.settings.system),
  };
}

/** The one that npx would run. */
function mainProgramOf(packageName: string, programs: JsonObject): string | undefined {
  const unscoped = posix.basename(packageName);
  if (Object.hasOwn(programs, unscoped)) return unscoped;
  return new Set(Object.values(programs)).size === 1 ? Object.keys(programs)[0] : undefined;
}

/** The newest Node of firnpkgs that suits every package or, failing that, the main one. */
function chooseNode(
  subject: string,
  main: JsonObject,
  all: readonly JsonObject[],
  system: string,
): LockedTree {
  const nodes = pinnedNodes(system);
  const suiting = (entries: readonly JsonObject[]): LockedTree | undefined =>
    nodes.find(({ version }) => entries.every((entry) => semver.satisfies(version, nodeRangeOf(entry))))
      ?.tree;
  const chosen = suiting(all) ?? suiting([main]);
  if (chosen) return chosen;
  const available = nodes.map(({ version }) => version).join(" and ") || `none for ${system}`;
  throw new FirnError(
    "unsupported",
    `${subject} needs Node ${nodeRangeOf(main)}, and Firn has ${available}`,
    {
      hint: "choose another version of the package, as in npm:NAME@VERSION",
    },
  );
}

function nodeRangeOf({ engines }: JsonObject): string {
  const range = isJsonObject(engines) ? engines.node : undefined;
  return typeof range === "string" && semver.validRange(range) ? range : "*";
}

function pinnedNodes(system: string): { version: string; tree: LockedTree }[] {
  const files = readdirSync(bundledPath("pkgs/tools")).filter((file) =>
    /^node(_\d+)?\.lock\.json$/.test(file),
  );
  return files
    .flatMap((file) => {
      const { packages } = JSON.parse(readFileSync(bundledPath("pkgs/tools", file), "utf8")) as JsonObject;
      const tree = parseLockedTree(packages, "Node");
      return Object.values(selectForSystem(tree, system)).map(({ version }) => ({ version, tree }));
    })
    .sort((a, b) => semver.rcompare(a.version, b.version));
}
