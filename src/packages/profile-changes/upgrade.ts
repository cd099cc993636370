import { samePaths } from "../../profile/changes.ts";
import { changeProfile, type CommitOptions, type ProfileChange } from "../../profile/commit.ts";
import type { Element } from "../../profile/manifest.ts";
import type { Profile } from "../../profile/profile.ts";
import { readManifest } from "../../profile/read.ts";
import { type Selection, selectNames } from "../../profile/selection.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import type { Workspace } from "../workspace.ts";
import { buildCandidates, type Candidate } from "./candidate.ts";
import { type Sources, withSources } from "./sources.ts";

export type Upgraded = ProfileChange & {
  /** With the `keep-going` setting, the packages that stayed as they were because of an error. */
  readonly failures: readonly { readonly name: string; readonly code: string; readonly message: string }[];
};

interface Upgrade extends Candidate {
  readonly old: Element;
}

/** Follows each selected package's source to what it offers now. All upgrades are one generation. */
export async function upgradePackages(
  workspace: Workspace,
  profile: Profile,
  selection: Selection,
  options: CommitOptions = {},
): Promise<Upgraded> {
  const { store, context } = workspace;
  const manifest = await readManifest(profile, () => store);
  const attempts = new Attempts(context);
  const found: Upgrade[] = [];
  await withSources(workspace, "latest", async (sources) => {
    for (const name of selectNames(manifest, selection, store, context.cwd)) {
      found.push(
        ...(await attempts.run(name, () => findUpgrade(name, manifest.get(name)!, sources, context))),
      );
    }
  });
  const upgrades = await build(found, workspace, attempts, options);

  const change = await changeProfile(store, profile, context, options, (current) => {
    const edited = new Map(current);
    for (const { name, element, old } of upgrades) {
      // What another command has done to the package meanwhile stands.
      const now = current.get(name);
      if (now && !now.pinned && samePaths(now, old) && !samePaths(now, element)) {
        edited.set(name, { ...element, active: now.active, priority: now.priority });
      }
    }
    return edited;
  });
  return { ...change, failures: attempts.failures };
}

async function findUpgrade(
  name: string,
  old: Element,
  sources: Sources,
  { events }: Context,
): Promise<Upgrade[]> {
  if (old.pinned) {
    events.notice(`'${name}' is pinned, so it stays as it is`);
  } else if (!old.source) {
    events.warn(`'${name}' has no source to follow`, "install it from a flake, a file or npm");
  } else {
    const candidate = await sources.evaluate(old.source);
    if (!samePaths(candidate.element, old)) return [{ ...candidate, name, old }];
  }
  return [];
}

/** When going on after failures, each package is built by itself, which tells whose failure it is. */
async function build(
  upgrades: readonly Upgrade[],
  workspace: Workspace,
  attempts: Attempts,
  options: CommitOptions,
): Promise<Upgrade[]> {
  if (!workspace.context.settings["keep-going"]) return buildCandidates(upgrades, workspace, options);
  const built: Upgrade[] = [];
  for (const upgrade of upgrades)
    built.push(...(await attempts.run(upgrade.name, () => buildCandidates([upgrade], workspace, options))));
  return built;
}

/** Names the package in a failure, and collects it if the work is to go on. */
class Attempts {
  readonly failures: Upgraded["failures"][number][] = [];

  constructor(private readonly context: Context) {}

  async run(name: string, work: () => Promise<Upgrade[]>): Promise<Upgrade[]> {
    try {
      return await work();
    } catch (thrown) {
      const cause = toFirnError(thrown);
      const error = new FirnError(cause.code, `cannot upgrade '${name}': ${cause.message}`, cause);
      if (!this.context.settings["keep-going"] || cause.code === "interrupted") throw error;
      this.context.events.emit({ type: "error", error: error.toRecord() });
      this.failures.push({ name, code: cause.code, message: cause.message });
      return [];
    }
  }
}
