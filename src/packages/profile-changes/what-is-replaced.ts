// Where a new package goes in a manifest, and which installed ones make way for it.
import { existsSync } from "node:fs";
import { samePaths } from "../../profile/manifest/compare.ts";
import {
  type Element,
  type Manifest,
  nameOfPaths,
  npmPackageOf,
  shortAttribute,
  type Source,
  unusedName,
} from "../../profile/manifest/manifest.ts";
import { withOutputs } from "../../profile/manifest/outputs.ts";
import { filesClash } from "../../profile/symlink-tree.ts";
import { toPhysical } from "../../store/rootless/private-root.ts";
import { FirnError } from "../../system/errors.ts";
import { sortedJson } from "../../system/text/json.ts";
import type { Workspace } from "../workspace.ts";
import type { Candidate } from "./package-to-install.ts";

type Entry = readonly [name: string, element: Element];

/** Adds candidates that are built, except in a dry run. `priority` is the one that the user gave. */
export function placeCandidates(
  manifest: Manifest,
  candidates: readonly Candidate[],
  workspace: Workspace,
  priority?: number,
): Manifest {
  const edited = new Map(manifest);
  const placed = new Map<string, Candidate>();
  for (const candidate of candidates) {
    const own =
      findSameOrigin(edited, candidate) ?? [...edited].find(([, element]) => isSameBuild(element, candidate));
    const rivals = [...edited].filter(
      (entry) =>
        entry[0] !== own?.[0] &&
        hasName(entry, candidate) &&
        clashes(entry, candidate, priority ?? (own ?? entry)[1].priority, workspace),
    );
    const replaced = own ? [own, ...rivals] : rivals;
    for (const [name, old] of replaced) {
      const earlier = placed.get(name);
      if (earlier && !isSameBuild(old, candidate)) throw bothAskedFor(earlier, candidate);
      edited.delete(name);
    }
    const [name = nameFor(candidate, edited), old] = replaced[0] ?? [];
    edited.set(name, {
      ...(old ? successorOf(old, candidate) : candidate.element),
      active: true,
      priority: priority ?? (old ?? candidate.element).priority,
      pinned: old?.pinned ?? false,
    });
    placed.set(name, candidate);
  }
  return edited;
}

/** The installed package that came from the same source and attribute. */
export function findSameOrigin(manifest: Manifest, candidate: Candidate): Entry | undefined {
  const { source } = candidate.element;
  // A file that is a single package may have become quite another since.
  return [...manifest].find(
    (entry) => sameOrigin(entry[1].source, source) && (source?.kind !== "file" || hasName(entry, candidate)),
  );
}

function sameOrigin(a: Source | undefined, b: Source | undefined): boolean {
  return a !== undefined && b !== undefined && originOf(a) === originOf(b);
}

function originOf(source: Source): string {
  switch (source.kind) {
    case "flake":
      return `${source.originalUrl}#${shortAttribute(source)}`;
    case "file":
      return sortedJson([source.file, source.attrPath, source.args ?? {}]);
    case "npm":
      return `npm:${npmPackageOf(source)}`;
  }
}

/** Whether the installed paths are outputs of the candidate's derivation. */
function isSameBuild(installed: Element, { element, outputs }: Candidate): boolean {
  const paths = [...element.storePaths, ...outputs.values()];
  return installed.storePaths.length > 0 && installed.storePaths.every((path) => paths.includes(path));
}

/** An element may be listed under its attribute, so its paths are asked too. */
function hasName([name, { storePaths }]: Entry, candidate: Candidate): boolean {
  const inPaths = nameOfPaths(storePaths).name;
  return name === candidate.name || inPaths === nameOfPaths(candidate.element.storePaths).name;
}

function clashes(
  [name, installed]: Entry,
  { label, element }: Candidate,
  priority: number,
  { store, context }: Workspace,
): boolean {
  const { storePaths } = element;
  if (storePaths.length > 0 && storePaths.every((path) => existsSync(toPhysical(store, path))))
    return filesClash(store, [installed, { ...element, priority }]);
  if (priority !== installed.priority) return false;
  context.events.notice(`'${label}' replaces '${name}' only if their files clash, which its build will show`);
  return true;
}

/** Outputs of one build add up. What is installed already stays as it is, so that no generation is made. */
function successorOf(old: Element, candidate: Candidate): Element {
  const { element, outputs } = candidate;
  if (!isSameBuild(old, candidate)) return element;
  const paths = new Set([...old.storePaths, ...element.storePaths]);
  if (paths.size > old.storePaths.length) {
    if (paths.size === element.storePaths.length) return element;
    const both = new Map([...outputs].filter(([, path]) => paths.has(path)));
    return withOutputs(old.source && !sameOrigin(old.source, element.source) ? old : element, both);
  }
  return samePaths(old, element) && element.source && !followsAlike(old.source, element.source)
    ? element
    : old;
}

/** Whether an upgrade would go the same way from both sources. */
function followsAlike(old: Source | undefined, source: Source): boolean {
  const withoutLock = (each: Source): string =>
    sortedJson({
      ...each,
      url: null,
      lock: each.kind === "npm" ? each.lock.hosts : undefined,
      outputs: null,
    });
  return old !== undefined && withoutLock(old) === withoutLock(source);
}

/** The `pname`, or where that is taken, what tells the package apart: its attribute, or else its version. */
function nameFor({ name, element: { source, version } }: Candidate, manifest: Manifest): string {
  const attribute =
    source && source.kind !== "npm" && /(?:^|\.)([a-z_][\w+-]*)$/i.exec(shortAttribute(source))?.[1];
  const names = [name, attribute !== "default" && attribute, version && `${name}-${version}`];
  return names.find((each) => each && !manifest.has(each)) || unusedName(name, manifest);
}

function bothAskedFor(first: Candidate, second: Candidate): FirnError {
  return new FirnError(
    "usage",
    `'${first.label}' and '${second.label}' are both named '${second.name}', and one would replace the other`,
    { hint: "install one of them, or use a second profile for the other" },
  );
}
