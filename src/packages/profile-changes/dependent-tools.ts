// A change to one package of a profile can change others: the tools on its Node, or the host of a plug-in.
import { parseNpmLock } from "../../npm/lock-format.ts";
import { lockTogether, type Member } from "../../npm/locking/shared-node-and-peers.ts";
import { samePaths } from "../../profile/manifest/compare.ts";
import { describeSource, type Element, type Manifest, type Source } from "../../profile/manifest/manifest.ts";
import type { CommitOptions } from "../../profile/generations/make-generation.ts";
import type { Installable } from "../installables/installable.ts";
import { joinInstallables } from "../installables/asked-for-together.ts";
import type { Workspace } from "../workspace.ts";
import { buildCandidates, type Candidate } from "./package-to-install.ts";
import { withSources } from "./reopen-sources.ts";

/** An installed package, by its name in the profile, and what it is to become. */
export interface Replacement extends Candidate {
  readonly old: Element;
}

export interface JoinedProfile {
  readonly installables: Installable[];
  /** Builds the installed packages that change with them. */
  buildFollowers(options: CommitOptions): Promise<Replacement[]>;
}

/** Fits `arriving` and the packages that are `staying` to each other. A pinned package stays as it is. */
export async function joinProfile(
  arriving: readonly Installable[],
  staying: Manifest,
  workspace: Workspace,
): Promise<JoinedProfile> {
  const active = [...staying]
    .filter(([, { active }]) => active)
    .sort(([, a], [, b]) => a.priority - b.priority);
  const members = active.map(([name, { source }]) => memberOf(source, false, name));
  const { installables, present } = await joinInstallables(arriving, workspace, members);
  const changed = active.flatMap(([name, old], index) =>
    old.pinned || present[index] === members[index]!.lock
      ? []
      : [{ name, old, source: { ...old.source!, lock: present[index]! } }],
  );
  const buildFollowers = async (options: CommitOptions): Promise<Replacement[]> => {
    if (changed.length === 0) return [];
    const followers: Replacement[] = [];
    await withSources(workspace, "locked", async (sources) => {
      for (const { name, old, source } of changed)
        followers.push({ ...(await sources.evaluate(source)), name, old });
    });
    return buildCandidates(followers, workspace, options);
  };
  return { installables, buildFollowers };
}

/** What another command has done to a package meanwhile stands. */
export function withReplacements(manifest: Manifest, replacements: readonly Replacement[]): Manifest {
  const edited = new Map(manifest);
  for (const { name, element, old } of replacements) {
    const now = manifest.get(name);
    if (now && !now.pinned && samePaths(now, old))
      edited.set(name, { ...element, active: now.active, priority: now.priority });
  }
  return edited;
}

/** The same for bare sources. Of two that do the same job, as two Nodes do, the earlier is used. */
export async function sourcesTogether(
  sources: readonly { readonly source: Source; readonly isNew: boolean }[],
  { evalStore, context }: Workspace,
): Promise<Source[]> {
  const members = sources.map(({ source, isNew }) => memberOf(source, isNew));
  const locks = await lockTogether(members, evalStore, context);
  return sources.map(({ source }, index) =>
    locks[index] === members[index]!.lock ? source : { ...source, lock: locks[index]! },
  );
}

function memberOf(source: Source | undefined, isNew: boolean, name = ""): Member {
  const lock =
    source && source.kind !== "file" && source.lock
      ? parseNpmLock(source.lock, describeSource(source))
      : undefined;
  return { name: lock?.pname ?? name, lock, isNew };
}
