// Which packages have newer versions. Nothing is installed to find that out.
import { withSources } from "../packages/profile-changes/reopen-sources.ts";
import type { Workspace } from "../packages/workspace.ts";
import { describeSource, sortedElements, type Source } from "../profile/manifest/manifest.ts";
import type { Profile } from "../profile/profile.ts";
import { readManifest } from "../profile/manifest/read.ts";
import { isFailure } from "../system/errors.ts";
import { workspaceIn } from "./changes/add-remove-upgrade-sync.ts";
import type { Project } from "./project.ts";
import { projectStatus } from "./status.ts";

type Installed = { readonly name: string; readonly installable: string; readonly installed: string };

export type Outdated = {
  readonly packages: (Installed & { readonly allowed: string; readonly newest: string })[];
  /** The packages whose sources could not be asked. */
  readonly failures: { readonly name: string; readonly code: string; readonly message: string }[];
};

/** Where the project has not been synced, the locked versions stand for the installed ones. */
export async function outdatedInProject(project: Project, opened: Workspace): Promise<Outdated> {
  const { packages } = await projectStatus(project, () => opened.store, opened.context);
  const locked = packages.flatMap(({ name, installable, version, source }) =>
    source && version !== null ? { name, installable, installed: version, source } : [],
  );
  const workspace = workspaceIn(project, opened);
  return findOutdated(locked, workspace).finally(() => workspace.close());
}

export async function outdatedInProfile(profile: Profile, workspace: Workspace): Promise<Outdated> {
  const installed = sortedElements(await readManifest(profile, () => workspace.store)).flatMap(
    ([name, { version, source }]) =>
      source ? { name, installable: describeSource(source), installed: version, source } : [],
  );
  return findOutdated(installed, workspace);
}

function findOutdated(
  all: readonly (Installed & { source: Source })[],
  workspace: Workspace,
): Promise<Outdated> {
  return withSources(workspace, "latest", async (sources) => {
    const outdated: Outdated = { packages: [], failures: [] };
    for (const { source, ...each } of all) {
      try {
        const { allowed, newest } = await sources.versions(source);
        if (allowed !== each.installed || newest !== each.installed)
          outdated.packages.push({ ...each, allowed, newest });
      } catch (error) {
        if (!isFailure(error)) throw error;
        workspace.context.events.warn(`cannot look up '${each.installable}': ${error.message}`, error.hint);
        outdated.failures.push({ name: each.name, code: error.code, message: error.message });
      }
    }
    return outdated;
  });
}
