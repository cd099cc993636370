// The package set that comes with Firn. A lock names it by its hash, so every released edition of it is kept
// in `share/firnpkgs`. For a set that is none of those, a lock also holds how it differs from one.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseHash, printHash } from "../formats/hash.ts";
import type { StoreDirectory } from "../formats/store-directory.ts";
import type { StorePath } from "../formats/store-path.ts";
import { treeObject } from "../store/files/add.ts";
import type { IncomingObject, Store } from "../store/store.ts";
import { FirnError } from "../system/errors.ts";
import { memoryFolder, memoryTree } from "../system/files/memory-tree.ts";
import { bundledPath } from "../system/installation.ts";
import { textToBytes } from "../system/text/bytes.ts";
import { isJsonObject, type Json } from "../system/text/json.ts";
import type { Input } from "./input.ts";
import { retain } from "./retain.ts";
import { normalNarHash, type Source, storedSource, treePath } from "./source.ts";

/** Texts by their paths. */
type Files = Readonly<Record<string, string>>;

export type Difference = {
  /** The `narHash` of a kept edition. */
  readonly from: string;
  /** Null for a file that is gone. */
  readonly files: Readonly<Record<string, string | null>>;
};

/** That of the first release, whose profiles and exports say only "firnpkgs". */
export const firstEdition = "sha256-7Y7nZvk66snRqlZ58IfslzLPRkEvapws00wG7syhq04=";

export function isDifference(json: Json): json is Difference {
  if (!isJsonObject(json) || typeof json.from !== "string" || !isJsonObject(json.files)) return false;
  return Object.entries(json.files).every(
    ([path, text]) => /^(\/[\w+-][\w.+-]*)+$/.test(`/${path}`) && (text === null || typeof text === "string"),
  );
}

/** It is locked under its id, since its folder moves with Firn. */
export async function fetchBundled(input: Input, store: Store): Promise<Source> {
  const { narHash } = input;
  if (!narHash || !existsSync(editionFile(narHash)))
    return { tree: { kind: "local", root: bundledPath("pkgs"), name: "source" }, locked: input };
  return storedSource(input, await addEdition({ from: narHash, files: {} }, store), store);
}

/** Puts the set that a lock pins into the store, where fetching it will then find it. */
export async function restoreBundled(
  narHash: string,
  difference: Difference | undefined,
  store: Store,
): Promise<StorePath> {
  const path = treePath(store, "source", narHash);
  if (await retain(store, path)) return path;
  if ((await addEdition(difference ?? { from: narHash, files: {} }, store)) === normalNarHash(narHash))
    return path;
  throw new FirnError("hash-mismatch", `its "difference" does not give the firnpkgs '${narHash}'`, {
    hint: "restore the lock file from version control, or run 'firn flake update firnpkgs'",
  });
}

/** Gives the `narHash` of what it has added to the store. */
async function addEdition({ from, files }: Difference, store: Store): Promise<string> {
  const object = editionObject({ ...readEdition(from), ...files }, store.directory);
  await store.add([object]);
  return printHash(object.info.narHash);
}

export function editionObject(files: Difference["files"], directory: StoreDirectory): IncomingObject {
  const entries = Object.entries(files).flatMap(([path, text]) =>
    text === null
      ? []
      : [[path, { type: "regular", content: Buffer.from(text), executable: false }] as const],
  );
  return treeObject(directory, memoryTree(memoryFolder(entries)), textToBytes("/source"), { name: "source" });
}

/** What a lock must hold of this Firn's set, whose hash is `narHash`: nothing if it is a kept edition. */
export function differenceOfBundled(narHash: string): Difference | undefined {
  if (existsSync(editionFile(narHash))) return undefined;
  const now = readFiles(bundledPath("pkgs"));
  const differences = readdirSync(bundledPath("share/firnpkgs")).map((name) => {
    const from = printHash(parseHash(name.replace(".json", ""), "sha256"));
    const then = readEdition(from);
    const paths = Object.keys({ ...then, ...now }).filter((path) => now[path] !== then[path]);
    return { from, files: Object.fromEntries(paths.map((path) => [path, now[path] ?? null])) };
  });
  return differences.sort((a, b) => JSON.stringify(a).length - JSON.stringify(b).length)[0];
}

export function readFiles(root: string): Files {
  const paths = readdirSync(root, { recursive: true, encoding: "utf8" }).sort();
  return Object.fromEntries(
    paths
      .filter((path) => statSync(join(root, path)).isFile())
      .map((path) => [path, readFileSync(join(root, path), "utf8")]),
  );
}

export function editionFile(narHash: string): string {
  return bundledPath("share/firnpkgs", `${parseHash(narHash, "sha256").hex}.json`);
}

function readEdition(narHash: string): Files {
  const file = editionFile(narHash);
  if (existsSync(file)) return JSON.parse(readFileSync(file, "utf8")) as Files;
  throw new FirnError("hash-mismatch", `this Firn does not have the firnpkgs '${narHash}'`, {
    hint: "a newer Firn may have locked it; upgrade Firn, or take this one's with 'firn flake update firnpkgs'",
  });
}
