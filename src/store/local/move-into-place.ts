// The last steps of a new object: into its place, onto the disk, and only then into the database.
import { chmodSync, lstatSync, readFileSync, renameSync } from "node:fs";
import { derivationNameOf } from "../../formats/derivation/derivation.ts";
import { parseDerivationOutputs } from "../../formats/derivation/parse.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import { hashPartOf, isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import { uniqueSuffix } from "../../system/files/atomic-files.ts";
import { bufferToBytes } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import { entryExists, removeTree, syncTrees } from "../../system/files/disk-trees.ts";
import { errnoOf, toFirnError } from "../../system/errors.ts";
import { canonicaliseFolder } from "../files/canonical.ts";
import { knownOutputPaths } from "../derivations.ts";
import type { FinishedTree } from "../store.ts";
import { writeCanonicalFile } from "../files/unpack.ts";
import type { Registration, StoreDatabase } from "./database.ts";
import type { Layout } from "./layout.ts";

/** What the parts of a local store work with. */
export interface LocalState {
  readonly layout: Layout;
  readonly database: StoreDatabase;
  readonly context: Context;
}

export type StagedObject = FinishedTree | { readonly info: PathInfo; readonly file: Uint8Array };

/** A place beside `path`. It shares the hash part, so no collector touches it while `path` is a temporary root. */
export function scratchPlace(layout: Layout, path: StorePath): string {
  return `${layout.objects}/${hashPartOf(path)}-tmp-${uniqueSuffix()}`;
}

/** Makes the objects valid, all or none. The caller holds their locks. */
export async function install(
  local: LocalState,
  objects: readonly StagedObject[],
  repair: boolean,
): Promise<void> {
  const { layout, database, context } = local;
  const valid = new Set(objects.filter(({ info }) => database.isValid(info.path)));
  const wanted = repair ? objects : objects.filter((staged) => !valid.has(staged));
  if (wanted.length === 0) return;
  const paths = wanted.map(({ info }) => info.path);
  try {
    for (const staged of wanted) place(layout, staged, valid.has(staged));
    if (context.settings["auto-optimise-store"]) {
      const { Optimiser } = await import("./optimise-path.ts");
      const optimiser = new Optimiser(layout.objects, context, repair);
      for (const path of paths) await optimiser.optimise(path);
    }
    if (context.settings["sync-before-registering"]) await syncTrees(layout.objects, paths);
    await database.register(wanted.map((staged) => registrationOf(layout, staged)));
  } catch (error) {
    for (const path of paths) if (!database.isValid(path)) removeTree(`${layout.objects}/${path}`);
    throw toFirnError(error, `write to the store '${layout.objects}'`);
  }
}

/** What to record of an object that is in its place. */
export function registrationOf(layout: Layout, staged: { info: PathInfo; file?: Uint8Array }): Registration {
  const { info } = staged;
  if (!isDerivationPath(info.path)) return { info };
  const text = bufferToBytes(staged.file ?? readFileSync(`${layout.objects}/${info.path}`));
  const outputs = parseDerivationOutputs(text, derivationNameOf(info.path), layout.directory);
  return { info, outputs: knownOutputPaths({ outputs }) };
}

function place(layout: Layout, staged: StagedObject, inUse: boolean): void {
  const { path } = staged.info;
  const destination = `${layout.objects}/${path}`;
  if ("source" in staged) {
    if (staged.source !== destination) replaceTree(staged.source, destination, scratchPlace(layout, path));
  } else if (inUse || !tryWriteFile(destination, staged.file)) {
    const source = scratchPlace(layout, path);
    writeCanonicalFile(source, staged.file);
    replaceTree(source, destination, scratchPlace(layout, path));
  }
}

/** Nobody reads a path that is not valid, so a small file can do without a temporary name. */
function tryWriteFile(destination: string, contents: Uint8Array): boolean {
  try {
    writeCanonicalFile(destination, contents);
    return true;
  } catch (error) {
    if (errnoOf(error) === "EEXIST") return false;
    throw error;
  }
}

function replaceTree(source: string, destination: string, aside: string): void {
  if (!entryExists(destination)) return moveTree(source, destination);
  moveTree(destination, aside);
  try {
    moveTree(source, destination);
  } catch (error) {
    moveTree(aside, destination);
    throw error;
  }
  removeTree(aside);
}

function moveTree(source: string, destination: string): void {
  // Moving a folder writes its ".." entry.
  const isFolder = lstatSync(source).isDirectory();
  if (isFolder) chmodSync(source, 0o755);
  renameSync(source, destination);
  if (isFolder) canonicaliseFolder(destination);
}
