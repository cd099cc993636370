import { samePaths } from "../../profile/manifest/compare.ts";
import {
  changeProfile,
  type CommitOptions,
  type ProfileChange,
} from "../../profile/generations/make-generation.ts";
import type { ExportedProfile } from "../../profile/manifest/export-file.ts";
import { describeSource, type Element, type Manifest } from "../../profile/manifest/manifest.ts";
import type { Profile } from "../../profile/profile.ts";
import { requireCapability } from "../../store/store.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import { realisePaths } from "../installables/build.ts";
import type { Workspace } from "../workspace.ts";
import { buildCandidates, type Candidate } from "./package-to-install.ts";
import { type Sources, withSources } from "./reopen-sources.ts";

/** Makes a profile equal to an exported one, in one generation. What the file lacks is removed. */
export async function applyExport(
  workspace: Workspace,
  profile: Profile,
  exported: ExportedProfile,
  options: CommitOptions = {},
): Promise<ProfileChange> {
  const wanted = await restoreManifest(workspace, exported, options);
  return changeProfile(workspace.store, profile, workspace.context, options, () => wanted);
}

/** Brings the packages into the workspace's store, and gives the manifest with the paths that they have there. */
export async function restoreManifest(
  workspace: Workspace,
  { system, manifest }: ExportedProfile,
  options: CommitOptions,
): Promise<Manifest> {
  const wanted = new Map(manifest);
  const missing: Candidate[] = [];
  await withSources(workspace, "locked", async (sources) => {
    const restorer = new Restorer(workspace, sources, system, options.dryRun ?? false);
    for (const [name, element] of manifest) missing.push(...(await restorer.plan(name, element)));
  });
  for (const { name, element } of await buildCandidates(missing, workspace, options)) {
    wanted.set(name, element);
  }
  return wanted;
}

class Restorer {
  constructor(
    private readonly workspace: Workspace,
    private readonly sources: Sources,
    private readonly exportedSystem: string,
    private readonly dryRun: boolean,
  ) {}

  /** What has to be built for an element: nothing if its paths are here, or if only a cache can supply them. */
  async plan(name: string, element: Element): Promise<Candidate[]> {
    const { store, context } = this.workspace;
    // On another platform, or in another store directory, the same package has other paths.
    const pathsApply =
      this.exportedSystem === context.settings.system &&
      element.storePaths.every((path) => store.directory.contains(path));
    const paths = pathsApply ? element.storePaths.map((path) => store.directory.parse(path)) : undefined;
    if (paths) {
      await requireCapability(store, "roots").addTemporary(paths);
      if ((await store.queryValidPaths(paths)).size === paths.length) return [];
    }
    try {
      return [await this.fromSource(name, element, pathsApply)];
    } catch (thrown) {
      const cause = toFirnError(thrown);
      const error = new FirnError(cause.code, `cannot restore '${name}': ${cause.message}`, cause);
      if (!paths || cause.code === "interrupted") throw error;
      if (this.dryRun) context.events.warn(`${error.message}; a cache would have to supply it`);
      else
        await realisePaths(
          paths.map((path) => ({ kind: "opaque", path })),
          this.workspace,
        ).catch(() => Promise.reject(error));
      return [];
    }
  }

  private async fromSource(name: string, element: Element, pathsApply: boolean): Promise<Candidate> {
    const { source, version } = element;
    if (!source) {
      throw new FirnError("path-not-valid", "it is not in this store, and has no source to be built from", {
        hint: "bring its paths here with 'firn copy'",
      });
    }
    const candidate = await this.sources.evaluate(source);
    const found = candidate.element;
    const otherPaths = pathsApply && found.storePaths.length > 0 && !samePaths(found, element);
    if (found.version === version && !otherPaths)
      return { ...candidate, name, element: { ...element, storePaths: found.storePaths } };
    const [now, then] =
      found.version === version ? [found.storePaths, element.storePaths] : [found.version, version];
    throw new FirnError("package-not-found", `'${describeSource(source)}' now gives ${now}, not ${then}`, {
      hint: "upgrade the package where the file was exported, and export again",
    });
  }
}
