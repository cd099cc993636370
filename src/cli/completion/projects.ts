import { join } from "node:path";
import { listFolder } from "../../profile/generations/generations.ts";
import { parseFiles } from "../../project/asked-and-installed.ts";
import { readFiles } from "../../project/files/read-and-write.ts";
import { withoutVersion } from "../../project/package-texts.ts";
import type { Project } from "../../project/project.ts";
import type { Candidate } from "./commands-and-flags.ts";

/** By their short names, which a shell need not quote. */
export function packageCandidates(project: Project): Candidate[] {
  const { packages, lock } = parseFiles(readFiles(project.folder), project);
  return packages.map((text) => ({ word: lock.get(text)?.name ?? withoutVersion(text), description: text }));
}

export function programCandidates({ profile }: Project): Candidate[] {
  return listFolder(join(profile, "bin")).map((word) => ({ word }));
}
