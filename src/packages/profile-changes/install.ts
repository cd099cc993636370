import {
  changeProfile,
  type CommitOptions,
  type ProfileChange,
} from "../../profile/generations/make-generation.ts";
import { checkPriority, type Element } from "../../profile/manifest/manifest.ts";
import { selectedOutputs } from "../../profile/manifest/outputs.ts";
import type { Profile } from "../../profile/profile.ts";
import { readManifest } from "../../profile/manifest/read.ts";
import { evaluateInstallable, evaluateInstallables, type Target } from "../installables/build.ts";
import type { Installable } from "../installables/installable.ts";
import type { Workspace } from "../workspace.ts";
import { buildCandidates, type Candidate, candidateOf, type NixFile } from "./package-to-install.ts";
import { findSameOrigin, placeCandidates } from "./what-is-replaced.ts";
import { joinProfile, withReplacements } from "./dependent-tools.ts";

export interface InstallOptions extends CommitOptions {
  /** By default that of the package that is replaced, else the package's own. */
  readonly priority?: number;
  /** Recorded so that attributes of a file can be upgraded. */
  readonly file?: NixFile;
  /** Names a new element otherwise than by its `pname`. */
  readonly nameOf?: (element: Element) => string | undefined;
}

/** Installs packages as one generation, all or none. The profile is locked only once they are built. */
export async function installPackages(
  workspace: Workspace,
  profile: Profile,
  installables: readonly Installable[],
  options: InstallOptions = {},
): Promise<ProfileChange> {
  const { store, context } = workspace;
  const { priority, file } = options;
  if (priority !== undefined) checkPriority(priority);
  const installed = await readManifest(profile, () => store);
  const evaluated: Candidate[] = [];
  const joined = await joinProfile(installables, installed, workspace);
  for (const target of await evaluateInstallables(joined.installables, workspace)) {
    const candidate = await candidateOf(target, workspace, file);
    const [, earlier] = findSameOrigin(installed, candidate) ?? [];
    const wider = earlier && (await withOutputsOf(earlier, target, workspace));
    evaluated.push(wider ? await candidateOf(wider, workspace, file) : candidate);
  }
  const built = await buildCandidates(evaluated, workspace, options);
  const candidates = built.map((each) => ({ ...each, name: options.nameOf?.(each.element) ?? each.name }));
  const followers = await joined.buildFollowers(options);
  return changeProfile(store, profile, context, options, (manifest) =>
    placeCandidates(withReplacements(manifest, followers), candidates, workspace, priority),
  );
}

/** The outputs that are installed must be built too, as the source may have moved on. Undefined if none is lacking. */
async function withOutputsOf(
  earlier: Element,
  target: Target,
  workspace: Workspace,
): Promise<Target | undefined> {
  const { installable, path, package: summary } = target;
  if (installable.kind !== "value" || path.kind !== "built" || !summary) return undefined;
  const had = selectedOutputs(earlier);
  if (had === undefined && installable.outputs === undefined) return undefined;
  const usual = async (): Promise<typeof path> =>
    (await evaluateInstallable({ ...installable, outputs: undefined }, workspace)).path as typeof path;
  const [kept, asked] = [had ?? (await usual()).outputs, path.outputs];
  if (asked === "all") return undefined;
  const outputs =
    kept === "all" ? kept : summary.outputNames.filter((name) => [...kept, ...asked].includes(name)).sort();
  if (outputs !== "all" && outputs.length === asked.length) return undefined;
  return { ...target, installable: { ...installable, outputs }, path: { ...path, outputs } };
}
