// The symlink tree of a generation.
import { FileClashError, type LinkTree, mergePackages } from "../build/merge-packages.ts";
import type { StorePath } from "../formats/store-path.ts";
import { addTree } from "../store/files/add.ts";
import { logicalTree } from "../store/rootless/logical-tree.ts";
import type { Store } from "../store/store.ts";
import { textToBytes } from "../system/text/bytes.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { Events } from "../system/events.ts";
import { type Json, sortedJson } from "../system/text/json.ts";
import { type MemoryDirectory, type MemoryFile, memoryTree } from "../system/files/memory-tree.ts";
import { type Element, type Manifest, manifestToJson, parseManifest } from "./manifest/manifest.ts";

/** Merges the active packages in memory, which is where a clash shows. */
export function mergeElements(store: Store, manifest: Manifest, { events }: Context): MemoryDirectory {
  try {
    return toMemory(merge(store, [...manifest.values()], events));
  } catch (error) {
    throw error instanceof FileClashError ? explainClash(error, manifest) : error;
  }
}

/** Whether the packages have a file in common that their priorities do not settle. */
export function filesClash(store: Store, elements: readonly Element[]): boolean {
  try {
    merge(store, elements, new Events());
    return false;
  } catch (error) {
    if (error instanceof FileClashError) return true;
    throw error;
  }
}

function merge(store: Store, elements: readonly Element[], events: Events): LinkTree {
  const packages = elements
    .filter(({ active }) => active)
    .flatMap(({ storePaths, priority }) => storePaths.map((path) => ({ path, priority })));
  return mergePackages(packages, logicalTree(store), events);
}

/** Adds the tree of a manifest to the store, as `nix profile` would. */
export function addProfileTree(store: Store, manifest: Manifest, context: Context): Promise<StorePath> {
  const references = storePathsOf(store, manifest);
  const root = mergeElements(store, manifest, context);
  const content = Buffer.from(sortedJson(manifestToJson(manifest)));
  // A manifest that cannot be read back would stop every later change.
  parseManifest(JSON.parse(content.toString()) as Json, "the new manifest");
  root.entries.set(textToBytes("manifest.json"), { type: "regular", content, executable: false });
  return addMemoryTree(store, "profile", root, references);
}

export async function addMemoryTree(
  store: Store,
  name: string,
  root: MemoryFile,
  references: readonly StorePath[],
): Promise<StorePath> {
  return (await addTree(store, memoryTree(root), textToBytes(`/${name}`), { name, references })).path;
}

/** The paths of every package, which must be of this store. */
export function storePathsOf(store: Store, manifest: Manifest): StorePath[] {
  return [...manifest.values()].flatMap(({ storePaths }) =>
    storePaths.map((path) => parseProfilePath(store, path)),
  );
}

export function parseProfilePath(store: Store, path: string): StorePath {
  if (store.directory.contains(path)) return store.directory.parse(path);
  throw otherStore(store, path);
}

export function otherStore(store: Store, path: string): FirnError {
  return new FirnError(
    "invalid-profile",
    `the profile has '${path}', which is not in the store '${store.uri}'`,
    {
      hint: "name the profile's store with --store, or bring the profile here with 'firn store move'",
    },
  );
}

function toMemory(tree: LinkTree): MemoryDirectory {
  const entries: MemoryDirectory["entries"] = new Map();
  for (const [name, entry] of tree.entries) {
    entries.set(name, "entries" in entry ? toMemory(entry) : { type: "symlink", target: entry.target });
  }
  return { type: "directory", entries };
}

function explainClash({ file, packages, hint }: FileClashError, manifest: Manifest): FirnError {
  const names = packages.map(
    ({ path }) => [...manifest].find(([, { storePaths }]) => storePaths.includes(path))?.[0] ?? path,
  );
  const [{ priority }, second] = packages;
  return new FirnError("file-clash", `the packages '${names[0]}' and '${names[1]}' both provide '${file}'`, {
    hint:
      priority === second.priority
        ? `install with --priority ${priority - 1} to use the new package's file, or --priority ${priority + 1} to keep the other's`
        : hint,
    details: { file, packages: names, paths: packages.map(({ path }) => path) },
  });
}
