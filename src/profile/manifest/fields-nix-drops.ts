// Nix rewrites a manifest without the fields that only Firn knows, such as pins and npm sources. This puts them back.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { replaceFile } from "../../system/files/atomic-files.ts";
import { isJsonObject, type Json, type JsonObject, sortedJson } from "../../system/text/json.ts";
import { samePaths } from "./compare.ts";
import { type Element, type Manifest, manifestToJson, parseManifest } from "./manifest.ts";
import type { Profile } from "../profile.ts";
import { sideFolder } from "../generations/records.ts";
import type { Context } from "../../system/context.ts";
import { toFirnError } from "../../system/errors.ts";

/** Whether a manifest is as Nix writes it. Firn gives every element a version. */
export function isWrittenByNix(json: Json): boolean {
  const elements = isJsonObject(json) ? Object.values(json.elements ?? {}) : [];
  return elements.some((element) => isJsonObject(element) && !("version" in element));
}

/** Whether Firn has ever changed the profile. */
export function hasFirnHistory(profile: Profile): boolean {
  return existsSync(sideFolder(profile));
}

/** A manifest of Nix's, with what the one before it knew of the packages that have stayed. */
export function withFieldsOf(earlier: Manifest, manifest: Manifest): Manifest {
  const restore = (element: Element, old: Element | undefined): Element => {
    if (!old) return element;
    const { active, priority } = element;
    return samePaths(old, element) ? { ...old, active, priority } : { ...element, pinned: old.pinned };
  };
  return new Map([...manifest].map(([name, element]) => [name, restore(element, earlier.get(name))]));
}

function lastManifestFile(profile: Profile): string {
  return join(sideFolder(profile), "manifest.json");
}

/** Keeps a copy of the last manifest that Firn wrote, since its generation may be deleted before Nix's later ones. */
export function keepLastManifest(
  profile: Profile,
  generation: number,
  manifest: Manifest,
  { events }: Context,
): void {
  try {
    replaceFile(lastManifestFile(profile), sortedJson({ ...manifestToJson(manifest), generation }));
  } catch (error) {
    // The change itself has been made, so it must not be reported as failed.
    events.warn(toFirnError(error).message);
  }
}

/** Undefined if the copy is missing or damaged. */
export function readLastManifest(profile: Profile): { generation: number; manifest: Manifest } | undefined {
  const file = lastManifestFile(profile);
  try {
    const json = JSON.parse(readFileSync(file, "utf8")) as JsonObject;
    return { generation: Number(json.generation), manifest: parseManifest(json, file) };
  } catch {
    return undefined;
  }
}
