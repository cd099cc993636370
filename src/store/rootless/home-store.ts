// A store in the home folder is named after its place. If that folder moves, its paths keep their old names.
import { existsSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { replaceFile } from "../../system/files/atomic-files.ts";
import { readOptionalText } from "../../system/files/whole-file.ts";

/** The store directory of the store in `data`, and whether that name has stopped leading to its files. */
export async function findHomeStore(data: string): Promise<{ directory: string; hasMoved: boolean }> {
  const place = join(data, "store");
  const note = join(data, "var/nix/firn/store-directory");
  const directory =
    readOptionalText(note, "the store's directory") || (await learnDirectory(data, note)) || place;
  const isHere =
    directory === place || (existsSync(directory) && realpathSync(directory) === realpathSync(place));
  return { directory, hasMoved: !isHere };
}

/** Any path in the database tells it. The note spares later commands the look. */
async function learnDirectory(data: string, note: string): Promise<string | undefined> {
  const file = join(data, "var/nix/db/db.sqlite");
  if (!existsSync(file)) return undefined;
  const { Database } = await import("../../system/sqlite/database.ts");
  let database;
  let directory: string | undefined;
  try {
    database = new Database(file, "read");
    const row = database.get<{ path: string }>("select path from ValidPaths limit 1");
    directory = row && dirname(row.path);
    if (directory) replaceFile(note, directory, { durable: true });
  } catch {
    // Opening the store reports a damaged database, and a note that cannot be written only costs time.
  } finally {
    database?.close();
  }
  return directory;
}
