// Creates a local store, or checks that an existing one can be used.
import { accessSync, closeSync, constants, existsSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { replaceFile } from "../../system/files/atomic-files.ts";
import type { Context } from "../../system/context.ts";
import { errnoOf, FirnError, toFirnError } from "../../system/errors.ts";
import { makeFolder } from "../../system/files/make-folder.ts";
import { type Lock, type LockMode, lockFile } from "../../system/files/locks.ts";
import { connect } from "./open-database.ts";
import type { Layout } from "./layout.ts";
import { schema, schemaVersion } from "./schema.ts";

/** Makes the store ready for use. Returns why it cannot be written, if it cannot. */
export async function prepareStore(
  layout: Layout,
  readOnly: boolean,
  context: Context,
): Promise<string | undefined> {
  const exists = checkSchemaVersion(layout);
  const obstacle = readOnly ? "it was opened read-only" : createFolders(layout);
  if (exists) return obstacle;
  if (obstacle) throw unwritable(`cannot create a store in '${layout.objects}'`, obstacle);

  const lock = await lockSchema(layout, context);
  const database = connect(layout, "create", context);
  try {
    await database.write(context, () => database.exec(schema));
    replaceFile(join(layout.database, "schema"), String(schemaVersion), { durable: true, shared: true });
  } finally {
    database.close();
    lock.release();
  }
  return undefined;
}

export function unwritable(attempt: string, obstacle: string): FirnError {
  return new FirnError("store-unwritable", `${attempt}: ${obstacle}`, {
    hint: "choose a store of your own with --store DIR, or check the folder's owner and permissions",
  });
}

/** Keeps a newer Nix from changing the schema while this process writes. */
export function lockSchema(layout: Layout, context: Context): Promise<Lock> {
  return holdLock(join(layout.database, "big-lock"), "shared", "the store's schema", context);
}

/** Waits for a lock on a file that is never deleted. */
export async function holdLock(file: string, mode: LockMode, what: string, context: Context): Promise<Lock> {
  const fd = openLockFile(file);
  try {
    await lockFile(fd, mode, what, context);
  } catch (error) {
    closeSync(fd);
    throw error;
  }
  return { release: () => closeSync(fd) };
}

export function openLockFile(file: string): number {
  return openSync(file, constants.O_RDWR | constants.O_CREAT, 0o600);
}

/** False if there is no store yet. */
function checkSchemaVersion(layout: Layout): boolean {
  const file = join(layout.database, "schema");
  // Nix creates the file before it writes to it.
  const text = existsSync(file) ? readFileSync(file, "utf8").trim() : "";
  if (text === "") return false;
  if (!/^\d+$/.test(text)) throw new FirnError("store-damaged", `'${file}' does not hold a schema version`);
  const version = Number(text);
  if (version === schemaVersion) return true;
  const message = `the store in '${layout.objects}' has schema version ${version}, but Firn knows ${schemaVersion}`;
  throw version > schemaVersion
    ? new FirnError("store-too-new", message, { hint: "upgrade Firn" })
    : new FirnError("unsupported", message, {
        hint: "open it once with Nix 2.0 or later, which upgrades it",
      });
}

function createFolders({ objects, links, state, database, temporaryRoots }: Layout): string | undefined {
  const rootFolders = ["gcroots/per-user", "profiles/per-user"].map((name) => join(state, name));
  try {
    for (const folder of [links, database, temporaryRoots, ...rootFolders])
      makeFolder(folder, { shared: true });
    for (const folder of [objects, database]) accessSync(folder, constants.W_OK);
    return undefined;
  } catch (error) {
    if (errnoOf(error) === undefined) throw error;
    return toFirnError(error).message;
  }
}
