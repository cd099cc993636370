// From a request to a lock: npm chooses the packages, and Firn the Node.
import { posix } from "node:path";
import semver from "semver";
import type { Context } from "../../system/context.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { isJsonObject, type JsonObject } from "../../system/text/json.ts";
import { enginesOf } from "./engines.ts";
import { nodePackage, type NpmLock } from "../lock-format.ts";
import { chooseNode, npmFor } from "./node-for-package.ts";
import { viewPackage } from "../query-registry.ts";
import { type NpmRequest, pnameOf, printNpmRequest } from "../name-and-range.ts";
import { folderOf, specOf } from "../tree/locked-tree.ts";
import { newestLayout } from "../tree/recipe.ts";
import { type Resolution, resolvePlatforms, resolveTree } from "./resolve-dependencies.ts";

export async function resolveRequest(request: NpmRequest, context: Context): Promise<NpmLock> {
  const { name, range } = request;
  const resolution = await resolveTree(
    { dependencies: { [name]: range } },
    printNpmRequest(request),
    context,
  );
  const { tree: packages, entries } = resolution;
  const folder = folderOf(name);
  const { bin } = entries[folder]!;
  const programs = isJsonObject(bin) ? bin : {};
  const { engines, peers } = needsOf(name, resolution);
  const lock = { layout: newestLayout, pname: pnameOf(name), package: name, peers, packages };
  if (Object.keys(programs).length === 0) return { ...lock, hosts: [] };
  const node = await chooseNode(
    specOf(folder, packages[folder]!),
    engines,
    Object.values(entries).map(enginesOf),
    context,
  );
  return { ...lock, mainProgram: mainProgramOf(name, programs), engines, node };
}

/** Another version of the firnpkgs tool whose lock is `pinned`. */
export async function resolveTool(pinned: NpmLock, range: string, context: Context): Promise<NpmLock> {
  const { package: name, pname } = pinned;
  const fromNpm = async (): Promise<NpmLock> => {
    const lock = await resolveRequest({ name, range }, context);
    return { ...lock, pname, mainProgram: lock.mainProgram ?? pinned.mainProgram };
  };
  if (pinned.node) return fromNpm();
  try {
    // Tags are kept up on the main package, not on those for each platform.
    const versions = semver.validRange(range) ? range : await taggedVersion(`${name}@${range}`, context);
    const packages = await resolvePlatforms(pinned.packages, versions, `${pname}@${range}`, context);
    return { ...pinned, packages, npm: pinned.npm && (await npmFor(packages, context)) };
  } catch (error) {
    // Early versions often lack packages for each platform, or call them otherwise.
    if (name !== nodePackage && hasCode(error, "package-not-found")) return fromNpm();
    throw error;
  }
}

async function taggedVersion(spec: string, context: Context): Promise<string> {
  const [tagged] = await viewPackage(spec, [], context);
  if (tagged) return String(tagged.version);
  throw new FirnError("package-not-found", `cannot resolve ${spec}: the registry has no such version`);
}

/** What a package asks of those around it. Its peers are its own, and those that npm added for a dependency. */
export function needsOf(name: string, { entries }: Resolution): Pick<NpmLock, "peers"> & { engines: string } {
  const main = entries[folderOf(name)]!;
  const peersOf = (entry: JsonObject): [string, string][] => Object.entries(Object(entry.peerDependencies));
  const added = Object.values(entries)
    .flatMap(peersOf)
    .filter(([peer]) => peer !== name && entries[folderOf(peer)]?.peer);
  const peers = [...added, ...peersOf(main)];
  return { engines: enginesOf(main), peers: peers.length > 0 ? Object.fromEntries(peers) : undefined };
}

/** The one that npx would run. */
function mainProgramOf(packageName: string, programs: JsonObject): string | undefined {
  const unscoped = posix.basename(packageName);
  if (Object.hasOwn(programs, unscoped)) return unscoped;
  return new Set(Object.values(programs)).size === 1 ? Object.keys(programs)[0] : undefined;
}
