import { printAttributePath } from "../../eval/attribute-path.ts";
import { samePaths } from "../../profile/changes.ts";
import { changeProfile, type CommitOptions, type ProfileChange } from "../../profile/commit.ts";
import { describeSource, type Element, type Manifest } from "../../profile/manifest.ts";
import type { Profile } from "../../profile/profile.ts";
import { FirnError } from "../../system/errors.ts";
import { evaluateInstallables, type Target } from "../installables/build.ts";
import type { Installable } from "../installables/installable.ts";
import type { Workspace } from "../workspace.ts";
import { buildCandidates, type Candidate, candidateOf, type NixFile } from "./candidate.ts";

export interface InstallOptions extends CommitOptions {
  /** By default that of the package that is replaced, else the package's own. */
  readonly priority?: number;
  /** Recorded so that attributes of a file can be upgraded. */
  readonly file?: NixFile;
}

/** Installs packages as one generation, all or none. The profile is locked only once they are built. */
export async function installPackages(
  workspace: Workspace,
  profile: Profile,
  installables: readonly Installable[],
  options: InstallOptions = {},
): Promise<ProfileChange> {
  const targets = await evaluateInstallables(installables, workspace);
  const evaluated = await Promise.all(targets.map((target) => candidateOf(target, workspace, options.file)));
  refuseRivals(evaluated, targets);
  const candidates = await buildCandidates(evaluated, workspace, options);
  return changeProfile(workspace.store, profile, workspace.context, options, (manifest) =>
    candidates.reduce((edited, candidate) => withPackage(edited, candidate, options.priority), manifest),
  );
}

/** Of two packages with one name, the second would silently replace the first. */
function refuseRivals(candidates: readonly Candidate[], targets: readonly Target[]): void {
  candidates.forEach(({ name, element }, index) => {
    const first = candidates.findIndex((other) => other.name === name);
    if (samePaths(element, candidates[first]!.element)) return;
    const [a, b] = [labelOf(targets[first]!), labelOf(targets[index]!)];
    throw new FirnError(
      "usage",
      `'${a}' and '${b}' are both named '${name}', and a profile holds one package of a name`,
      {
        hint: "use a second profile for another version, and '^out,dev' for several outputs",
      },
    );
  });
}

/** One argument may stand for a whole set, whose members are told apart by their attributes. */
function labelOf({ installable }: Target): string {
  const inFile = installable.kind === "value" && installable.origin.kind === "expression";
  return inFile ? printAttributePath(installable.attributePath) : installable.text;
}

function withPackage(
  manifest: Manifest,
  { name: pname, element }: Candidate,
  priority: number | undefined,
): Manifest {
  // Nix names an element after its attribute, so this package may be there under another name.
  const [name, old] = manifest.has(pname)
    ? [pname, manifest.get(pname)]
    : ([...manifest].find(([, other]) => isUnderOtherName(other, element)) ?? [pname]);
  const unchanged =
    old && samePaths(old, element) && (!element.source || originOf(old) === originOf(element));
  return new Map(manifest).set(name, {
    ...(unchanged ? old : element),
    active: true,
    priority: priority ?? old?.priority ?? element.priority,
    pinned: old?.pinned ?? false,
  });
}

function isUnderOtherName(installed: Element, element: Element): boolean {
  return (
    samePaths(installed, element) ||
    (element.source?.kind === "flake" && originOf(installed) === originOf(element))
  );
}

function originOf({ source }: Element): string | undefined {
  return source && describeSource(source);
}
