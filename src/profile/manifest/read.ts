// Reading what a generation holds, whichever program made it.
import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import type { Store } from "../../store/store.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { type ClassicElement, modernManifest, parseClassicManifest } from "../nix-env/manifest.ts";
import { currentNumber, generationLink, listGenerations } from "../generations/generations.ts";
import { hasFirnHistory, isWrittenByNix, readLastManifest, withFieldsOf } from "./fields-nix-drops.ts";
import { bareElement, type Manifest, nameOfPaths, parseManifest } from "./manifest.ts";
import { exists, isProfileTree, type Profile, readLink } from "../profile.ts";
import { readRecordOf } from "../generations/records.ts";

/** Opens the store, which is needed only for links that dangle: after a move, or as Nix makes them with a private root. */
export type StoreOpener = () => Store | Promise<Store>;

/** What a generation holds; by default the current one. A profile that does not exist is empty. */
export async function readManifest(
  profile: Profile,
  openStore: StoreOpener,
  number?: number,
): Promise<Manifest> {
  const { manifest, isByNix } = await readAsWritten(profile, openStore, number);
  if (!isByNix || !hasFirnHistory(profile)) return manifest;
  return withFieldsOf(
    await manifestBefore(profile, openStore, number ?? currentNumber(profile) ?? 0),
    manifest,
  );
}

/** What the generation before this one held. Nix does not record which that was, so it is the next lower number. */
async function manifestBefore(profile: Profile, openStore: StoreOpener, number: number): Promise<Manifest> {
  const previous = listGenerations(profile).findLast((generation) => generation.number < number)?.number;
  const last = readLastManifest(profile);
  if (last && last.generation < number && last.generation >= (previous ?? 0)) return last.manifest;
  try {
    return previous === undefined ? new Map() : await readManifest(profile, openStore, previous);
  } catch (error) {
    if (hasCode(error, "invalid-profile")) return new Map();
    throw error;
  }
}

async function readAsWritten(
  profile: Profile,
  openStore: StoreOpener,
  number?: number,
): Promise<{ manifest: Manifest; isByNix?: boolean }> {
  const link = number === undefined ? profile : generationLink(profile, number);
  if (!exists(link)) return { manifest: new Map() };
  try {
    const locate = await locator(link, () => treeOf(profile, number), openStore);
    const modern = locate("manifest.json");
    if (modern) {
      const origin = `'${link}/manifest.json'`;
      try {
        const json = parseJson(readFileSync(modern), origin, "invalid-profile");
        return { manifest: parseManifest(json, origin), isByNix: isWrittenByNix(json) };
      } catch (error) {
        // A package that is itself the generation may have a file of this name, as web applications do.
        if (isProfileTree(treeOf(profile, number))) throw error;
      }
    }
    const classic = locate("manifest.nix");
    return {
      manifest: classic ? modernManifest(readClassicFile(classic)) : manifestOfPlainTree(profile, number),
    };
  } catch (error) {
    if (!hasCode(error, "invalid-profile") || error.hint) throw error;
    throw new FirnError(error.code, error.message, {
      hint: "'firn env rollback' returns to an earlier generation",
    });
  }
}

/** What nix-env has installed in a profile. */
export async function readClassicManifest(
  profile: string,
  openStore: StoreOpener,
): Promise<ClassicElement[]> {
  if (!exists(profile)) return [];
  const locate = await locator(profile, () => treeOf(profile as Profile), openStore);
  if (locate("manifest.json")) {
    throw new FirnError("invalid-profile", `the profile '${profile}' is not one that nix-env can use`, {
      hint: "use 'firn env' on it",
    });
  }
  const file = locate("manifest.nix");
  return file ? readClassicFile(file) : [];
}

function readClassicFile(file: string): ClassicElement[] {
  return parseClassicManifest(readFileSync(file, "utf8"), `'${file}'`);
}

/** `build --profile` and `nix-env --set` make a package itself the generation. */
function manifestOfPlainTree(profile: Profile, number?: number): Manifest {
  const tree = treeOf(profile, number);
  if (isProfileTree(tree)) {
    throw new FirnError("invalid-profile", `the profile '${profile}' has lost its manifest`);
  }
  return new Map([[nameOfPaths([tree]).name, bareElement([tree])]]);
}

function treeOf(profile: Profile, number = currentNumber(profile)): string {
  const target = readLink(number === undefined ? profile : generationLink(profile, number)) ?? "";
  const record = number === undefined ? undefined : readRecordOf(profile, number, target);
  return record?.tree ?? target;
}

/** Finds the files of a generation on the host. */
async function locator(
  link: string,
  tree: () => string,
  openStore: StoreOpener,
): Promise<(name: string) => string | undefined> {
  if (existsSync(link)) return (name) => [join(link, name)].find(existsSync);
  const [store, { resolveLinks, toPhysical }] = await Promise.all([
    openStore(),
    import("../../store/rootless/private-root.ts"),
  ]);
  // The link may name a place that the store has left.
  const root = resolveLinks(store, link) ?? resolveLinks(store, join(store.directory.path, basename(tree())));
  if (root === undefined) {
    throw new FirnError(
      "invalid-profile",
      `the generation '${link}' points to nothing in the store '${store.uri}'`,
    );
  }
  return (name) => {
    const file = resolveLinks(store, join(root, name));
    return file && toPhysical(store, file);
  };
}
