// The file of `env export` and `env apply`: a manifest's packages, laid out for people and for diffs.
import { FirnError } from "../../system/errors.ts";
import { isJsonObject, type JsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { elementsToJson, type Manifest, parseElements } from "./manifest.ts";

export interface ExportedProfile {
  /** The platform that its store paths are for. */
  readonly system: string;
  readonly manifest: Manifest;
}

const format = "firn-profile";
const formatVersion = 1;

export function exportToJson({ system, manifest }: ExportedProfile): JsonObject {
  return { format, version: formatVersion, system, packages: elementsToJson(manifest) };
}

/** `origin` names the file in errors. */
export function parseExport(content: Uint8Array, origin: string): ExportedProfile {
  const json = parseJson(content, origin, "invalid-profile");
  if (!isJsonObject(json) || json.format !== format || typeof json.system !== "string") {
    throw new FirnError("invalid-profile", `${origin} is not an exported profile`, {
      hint: "'firn env export' writes one",
    });
  }
  if (json.version !== formatVersion) {
    throw new FirnError(
      "invalid-profile",
      `${origin} has the unknown version ${JSON.stringify(json.version)}`,
      {
        hint: "a newer Firn may have written it",
      },
    );
  }
  return { system: json.system, manifest: parseElements(json.packages, origin) };
}
