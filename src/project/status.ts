// How a project's tools stand to its files. Nothing is fetched or evaluated for that.
import { existsSync } from "node:fs";
import { describeSource, type Manifest, type Source } from "../profile/manifest/manifest.ts";
import type { StoreOpener } from "../profile/manifest/read.ts";
import type { Context } from "../system/context.ts";
import { installedIn, parseFiles } from "./asked-and-installed.ts";
import { type Files, sameFiles } from "./files/read-and-write.ts";
import { withoutVersion } from "./package-texts.ts";
import { sameSource } from "./files/firn-lock.ts";
import type { Project } from "./project.ts";
import { syncedFiles } from "./cd-hook/trust-and-state.ts";
import { readSettledFiles } from "./changes/transaction.ts";

export interface PackageStatus {
  readonly installable: string;
  readonly name: string;
  readonly version: string | null;
  /** "locked" is not installed yet, "new" not even locked, and "dropped" is installed but no longer asked for. */
  readonly state: "installed" | "locked" | "new" | "dropped";
  readonly source?: Source;
}

export interface ProjectStatus {
  readonly isSynced: boolean;
  readonly manifest: Manifest;
  /** In the order of firn.json. */
  readonly packages: readonly PackageStatus[];
}

export function isSynced(project: Project, files: Files): boolean {
  return existsSync(project.profile) && sameFiles(files, syncedFiles(project));
}

export async function projectStatus(
  project: Project,
  openStore: StoreOpener,
  context: Context,
): Promise<ProjectStatus> {
  const files = await readSettledFiles(project, context);
  const { packages, lock } = parseFiles(files, project);
  const manifest = await installedIn(project.profile, openStore);
  const elements = [...manifest.values()];
  const wanted = packages.map((installable): PackageStatus => {
    const entry = lock.get(installable);
    if (!entry) return { installable, name: withoutVersion(installable), version: null, state: "new" };
    const element = elements.find(({ source }) => sameSource(source, entry.source));
    const version = element?.version ?? entry.version ?? null;
    return { ...entry, installable, version, state: element ? "installed" : "locked" };
  });
  const dropped = [...manifest].flatMap(([name, { version, source }]): PackageStatus[] =>
    !source || wanted.some((each) => sameSource(each.source, source))
      ? []
      : [{ installable: describeSource(source), name, version, state: "dropped" }],
  );
  return { isSynced: isSynced(project, files), manifest, packages: [...wanted, ...dropped] };
}
