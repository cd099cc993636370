// Questions to the user's npm registry.
import type { Context } from "../system/context.ts";
import { FirnError, hasCode } from "../system/errors.ts";
import { isJsonObject, type JsonObject } from "../system/text/json.ts";
import { parseJson } from "../system/text/parse-json.ts";
import { NpmClient } from "./run-npm.ts";

async function ask(
  command: readonly string[],
  operands: readonly string[],
  action: string,
  context: Context,
): Promise<JsonObject[]> {
  const printed = await NpmClient.use(context, (npm) => npm.run([...command, "--json"], operands, action));
  return printed === "" ? [] : [parseJson(printed, "npm's answer")].flat().filter(isJsonObject);
}

/** These fields of every version that `spec` allows. `options` go to npm. */
export function viewPackage(
  spec: string,
  fields: readonly string[],
  context: Context,
  options: readonly string[] = [],
): Promise<JsonObject[]> {
  // Where only one field has a value, npm prints that value bare. These two always have one.
  const asked = new Set(["name", "version", ...fields]);
  return ask(["view", ...options], [spec, ...asked], `look up ${spec}`, context);
}

export interface SearchResult {
  readonly name: string;
  readonly version: string;
  readonly description: string;
}

/** Best match first, as the registry sees it. */
export async function searchRegistry(
  words: readonly string[],
  limit: number,
  context: Context,
): Promise<SearchResult[]> {
  try {
    const most = Number.isFinite(limit) ? [`--searchlimit=${limit}`] : [];
    const found = await ask(["search", ...most], words, "search the npm registry", context);
    return found.map(({ name, version, description }) => ({
      name: String(name),
      version: String(version ?? ""),
      description: String(description ?? ""),
    }));
  } catch (error) {
    const hasNoSearch =
      hasCode(error, "package-not-found", "http-error") &&
      /^E(40[045]|410|501)$/.test(String(error.details?.npmCode));
    if (!hasNoSearch) throw error;
    throw new FirnError("unsupported", "your npm registry has no search", {
      hint: "its packages can still be had by their exact names; try 'firn info npm:NAME'",
    });
  }
}
