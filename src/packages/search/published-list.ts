// The list of packages that a channel publishes with each release, as nixpkgs' pkgs/top-level/packages-info.nix makes it.
//
// It is not the answer to a search: it lacks aliases and tests, and has sets that a search does not enter. So the
// walk still decides what is found, and the list only spares it the evaluation of the packages that it comes to.
import { parseAttributePath } from "../../eval/attribute-path.ts";
import type { Walk } from "../../eval/questions.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, isFailure } from "../../system/errors.ts";
import { download } from "../../system/http/index.ts";
import { isJsonObject, type Json } from "../../system/text/json.ts";
import { streamMembers } from "../../system/text/json-members.ts";
import { evaluationSystem } from "../installables/lookup.ts";

export type Described = Walk<never>["found"][number];
/** By the first name of their attribute paths. */
export type PackageList = ReadonlyMap<string, readonly Described[]>;

/** Names and versions differ between systems, and the list is made for this one alone. */
const listedSystem = "x86_64-linux";
const listVersion = "2";
/** The list is made from a checkout, where this ends the version of nixpkgs itself. A flake has its date there. */
const checkoutSuffix = "pre-git";

/** Empty if the list cannot be used, and the user is told why. */
export async function readPackageList(url: string, context: Context): Promise<PackageList> {
  const without = (reason: string): PackageList => {
    context.events.notice(`evaluating every package, without the channel's package list: ${reason}`);
    return new Map();
  };
  if (!context.settings["eval-cache"]) return new Map();
  if (evaluationSystem(context.settings) !== listedSystem) return without(`it is only for ${listedSystem}`);
  if (context.settings.offline) return without("Firn is offline");
  try {
    return await downloadList(url, context);
  } catch (error) {
    if (!isFailure(error)) throw error;
    return without(error.message);
  }
}

async function downloadList(url: string, context: Context): Promise<PackageList> {
  const list = new Map<string, Described[]>();
  // The server declares the compression as a content encoding, so it is undone on the way.
  const { body } = await download(url, context);
  const outline = await streamMembers(body, `'${url}'`, (attribute, entry) => {
    const described = describe(attribute, entry);
    if (!described) return;
    const [first = ""] = described.attributePath;
    if (!list.has(first)) list.set(first, []);
    list.get(first)!.push(described);
  });
  if (isJsonObject(outline) && String(outline.version) === listVersion) return list;
  throw new FirnError("fetch-failed", `'${url}' is not in version ${listVersion} of its format`);
}

/** Undefined for a package that is better evaluated. */
function describe(attribute: string, entry: Json): Described | undefined {
  // Only plain quotes mean the same in the list as on the command line.
  if (!isJsonObject(entry) || !isJsonObject(entry.meta) || attribute.includes("\\")) return undefined;
  const { name } = entry;
  const { description = "" } = entry.meta;
  if (typeof name !== "string" || typeof description !== "string") return undefined;
  if (`${name} ${description}`.includes(checkoutSuffix)) return undefined;
  return { attributePath: parseAttributePath(attribute), name, meta: { description } };
}
