// Opens the store's database, and explains its failures.
import { chmodSync, statfsSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../../system/context.ts";
import { errnoOf, FirnError, toFirnError } from "../../system/errors.ts";
import { Database, isDamage, isSqliteError } from "../../system/sqlite/database.ts";
import type { Layout } from "./layout.ts";
import { fileMode } from "../../system/files/make-folder.ts";

export type Access = "create" | "write" | "read";

export function connect(layout: Layout, access: Access, { settings }: Context): Database {
  const file = databaseFile(layout);
  if (access !== "create" && !statSync(file, { throwIfNoEntry: false })?.size)
    throw damaged(layout, "the file is missing or empty");
  let database: Database | undefined;
  try {
    if (access === "read") return connectReadOnly(file);
    database = new Database(file);
    // SQLite gives its other files the mode of this one.
    if (access === "create") chmodSync(file, fileMode);
    // Nix's "normal" could lose a registration, though not the link that was made after it.
    database.exec(`pragma synchronous = ${settings["fsync-metadata"] ? "full" : "off"}`);
    database.setJournal(settings["use-sqlite-wal"]);
    // Or each statement that writes several rows keeps its undo log in a file.
    database.exec("pragma temp_store = memory");
    return database;
  } catch (error) {
    database?.close();
    throw explain(error, layout);
  }
}

/** Turns a failure of SQLite into one that a user can act on. */
export function explain(error: unknown, layout: Layout): unknown {
  if (!errnoOf(error)?.startsWith("SQLITE_")) return error;
  const { message } = error as Error;
  if (isDamage(error) || /^no such (table|column)/.test(message)) return damaged(layout, message);
  const action = `use the store's database '${databaseFile(layout)}'`;
  // SQLite does not say why it could not create a file.
  const isFull =
    isSqliteError(error, "FULL", "IOERR_SHMSIZE") ||
    (isSqliteError(error, "CANTOPEN") && lacksInodes(layout.database));
  if (isFull) return toFirnError(Object.assign(new Error(message), { code: "ENOSPC" }), action);
  const text = `cannot ${action}: ${message}`;
  return new FirnError(isSqliteError(error, "READONLY", "CANTOPEN") ? "store-unwritable" : "io", text, {
    cause: error,
  });
}

export function damaged(layout: Layout, fault: string): FirnError {
  return new FirnError(
    "store-damaged",
    `the store's database '${databaseFile(layout)}' is damaged: ${fault}`,
    {
      hint: "restore it from a backup, or try sqlite3's '.recover'; nothing was deleted",
    },
  );
}

/** Closing the database has given back the two that it may have taken. */
function lacksInodes(folder: string): boolean {
  const { files, ffree } = statfsSync(folder);
  return files > 0 && ffree <= 2;
}

function databaseFile(layout: Layout): string {
  return join(layout.database, "db.sqlite");
}

function connectReadOnly(file: string): Database {
  const database = new Database(file, "read");
  try {
    database.pragma("schema_version");
    return database;
  } catch (error) {
    database.close();
    if (!isSqliteError(error, "READONLY", "CANTOPEN")) throw error;
  }
  // Reading through a write-ahead log needs files that cannot be made here. That they are absent means
  // that nobody is writing.
  return new Database(file, "read-unlocked");
}
