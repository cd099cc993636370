import { join } from "node:path";
import { listFolder } from "../../profile/generations/generations.ts";
import { parseFiles } from "../../project/contents.ts";
import { readFiles } from "../../project/files/files.ts";
import { withoutVersion } from "../../project/installables.ts";
import type { Project } from "../../project/project.ts";
import type { Candidate } from "./candidates.ts";

/** By their short names, which a shell need not quote. */
export function packageCandidates(project: Project): Candidate[] {
  const { packages, lock } = parseFiles(readFiles(project.folder), project);
  return packages.map((text) => ({ word: lock.get(text)?.name ?? withoutVersion(text), description: text }));
}

export function programCandidates({ profile }: Project): Candidate[] {
  return listFolder(join(profile, "bin")).map((word) => ({ word }));
}
