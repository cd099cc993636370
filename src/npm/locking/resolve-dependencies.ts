import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { isJsonObject, type JsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { NpmClient } from "../run-npm.ts";
import { newestVersionIn } from "./engines.ts";
import { pinnedNodes } from "./pinned-nodes.ts";
import { type LockedTree, packageNameOf, parseLockedTree, selectForSystem } from "../tree/locked-tree.ts";

/** What to resolve, as a package.json would say it: ranges or tags by package name. */
export type Wanted = {
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly optionalDependencies?: Readonly<Record<string, string>>;
};

export interface Resolution {
  readonly tree: LockedTree;
  /** npm's whole entry for each folder, with its `bin` and `engines`. */
  readonly entries: Readonly<Record<string, JsonObject>>;
}

const lockOnly = [
  "install",
  "--package-lock-only",
  "--package-lock",
  "--save",
  "--lockfile-version=3",
  "--install-strategy=hoisted",
  "--include=optional",
  "--include=peer",
  // The programs will not run on the Node that npm runs on.
  "--no-engine-strict",
];

/** Has npm choose exact versions, for every platform at once. `subject` names the request in messages. */
export function resolveTree(
  wanted: Wanted,
  subject: string,
  context: Context,
  options: readonly string[] = [],
): Promise<Resolution> {
  return context.events.during({ kind: "task", text: `resolving ${subject}` }, () =>
    NpmClient.use(context, async (npm) => {
      writeFileSync(join(npm.folder, "package.json"), JSON.stringify(wanted));
      npm.poseAsNode(newestVersionIn(pinnedNodes()[0]!));
      // The download that follows will need npm's settings, and resolving mostly waits.
      await Promise.all([npm.run([...lockOnly, ...options], [], `resolve ${subject}`), npm.npmrc()]);
      const lock = parseJson(readFileSync(join(npm.folder, "package-lock.json")), "npm's lock file");
      const packages = isJsonObject(lock) ? lock.packages : undefined;
      const tree = parseLockedTree(packages, subject);
      const entries = packages as Resolution["entries"];
      refuseUrlDependencies(entries, subject);
      return { tree, entries };
    }),
  );
}

/** The packages of `pinned`, of which there is one for each platform, at another range of versions. */
export async function resolvePlatforms(
  pinned: LockedTree,
  range: string,
  subject: string,
  context: Context,
): Promise<LockedTree> {
  const rangesOf = (tree: LockedTree): Record<string, string> =>
    Object.fromEntries(
      Object.entries(tree).map(([folder, locked]) => [packageNameOf(folder, locked), range]),
    );
  // npm passes over an optional package that it cannot get, for whatever reason. This machine's must be there.
  const own = selectForSystem(pinned, context.settings.system);
  const others = Object.fromEntries(Object.entries(pinned).filter(([folder]) => !own[folder]));
  const wanted = { dependencies: rangesOf(own), optionalDependencies: rangesOf(others) };
  const { tree } = await resolveTree(wanted, subject, context, ["--force"]);
  const found = Object.entries(pinned).flatMap(([folder, { optional, os, cpu }]) => {
    if (tree[folder]) return [[folder, { ...tree[folder], optional, os, cpu }] as const];
    context.events.warn(`npm has no ${subject} for ${[os, cpu].join("-")}, so it will be missing there`);
    return [];
  });
  return Object.fromEntries(found);
}

/** In a lock, a tarball from some URL looks like one from the registry; only its dependent tells. */
function refuseUrlDependencies(entries: Resolution["entries"], subject: string): void {
  const specs = Object.values(entries).flatMap((entry) => Object.entries(Object(entry.dependencies)));
  const [name] = specs.find(([, spec]) => /^https?:/.test(String(spec))) ?? [];
  if (name === undefined) return;
  throw new FirnError("unsupported", `${subject} needs '${name}', which is not from an npm registry`);
}
