// What a project asks for, and what it has installed.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { generationLink } from "../profile/generations/generations.ts";
import type { Manifest } from "../profile/manifest/manifest.ts";
import type { Profile } from "../profile/profile.ts";
import { readManifest, type StoreOpener } from "../profile/manifest/read.ts";
import { newProjectFile } from "./files/edit-packages.ts";
import type { Files } from "./files/read-and-write.ts";
import { type Lock, parseFirnLock } from "./files/firn-lock.ts";
import { parseProjectFile, type ProjectFile } from "./files/firn-json.ts";
import type { Project } from "./project.ts";

export interface Contents extends ProjectFile {
  readonly lock: Lock;
}

export function parseFiles(files: Files, { folder }: Project): Contents {
  return {
    ...parseProjectFile(files["firn.json"] ?? newProjectFile, join(folder, "firn.json")),
    lock: parseFirnLock(files["firn.lock"], join(folder, "firn.lock")),
  };
}

/** What a project's generation holds; by default the current one. It is nothing if the store has been deleted. */
export async function installedIn(
  profile: Profile,
  openStore: StoreOpener,
  generation?: number,
): Promise<Manifest> {
  const link = generation === undefined ? profile : generationLink(profile, generation);
  return existsSync(link) ? readManifest(profile, openStore, generation) : new Map();
}
