// SQLite, loaded at the first use and shared safely with other processes.
import { rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type Sqlite from "better-sqlite3";
import type { Context } from "./context.ts";
import { errnoOf, FirnError } from "./errors.ts";
import { bundledPath } from "./installation.ts";
import { makeFolder } from "./files/make-folder.ts";

export type Database = Sqlite.Database;
export type Statement<Row = unknown> = Sqlite.Statement<unknown[], Row>;

const busyTimeoutMs = 60_000;
const briefTimeoutMs = 100;
const attemptsBeforeNotice = 10;

/** Opens a file, `:memory:` or the image of a database. */
export function openDatabase(source: string | Buffer, options: Sqlite.Options = {}): Database {
  const require = createRequire(import.meta.url);
  const Connection = require("better-sqlite3") as typeof Sqlite;
  return new Connection(source, { timeout: busyTimeoutMs, nativeBinding: loadAddon(require), ...options });
}

/** Loading the addon by name saves the library a search of a dozen folders. */
function loadAddon(require: NodeJS.Require): string {
  try {
    const file = require.resolve("better-sqlite3/build/Release/better_sqlite3.node");
    require(file);
    return file;
  } catch (cause) {
    throw new FirnError(
      "unsupported",
      "SQLite's addon is missing, or was built for another version of Node",
      {
        hint: `run 'npm rebuild better-sqlite3' in '${bundledPath()}', with install scripts allowed`,
        cause,
      },
    );
  }
}

/** Whether `error` has one of SQLite's result codes, given without its prefix, or a refinement of one. */
export function isSqliteError(error: unknown, ...codes: readonly string[]): boolean {
  const found = errnoOf(error) ?? "";
  return codes.some((code) => found.startsWith(`SQLITE_${code}`));
}

export function isDamage(error: unknown): boolean {
  return isSqliteError(error, "CORRUPT", "NOTADB");
}

/** Turns the write-ahead log on or off. A file system that cannot share memory gets a plain journal. */
export function setJournal(database: Database, writeAhead: boolean): void {
  const mode = writeAhead ? "wal" : "truncate";
  for (const deadline = Date.now() + busyTimeoutMs; ;) {
    try {
      if (database.pragma("journal_mode", { simple: true }) !== mode)
        database.pragma(`journal_mode = ${mode}`);
      return;
    } catch (error) {
      if (writeAhead && isSqliteError(error, "IOERR_SHM")) return setJournal(database, false);
      if (!isSqliteError(error, "BUSY") || Date.now() > deadline) throw error;
      // Another process is using the log, and it works just as well for this one.
      if (!writeAhead) return;
      // SQLite does not wait by itself when two processes change the mode at once.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.random() * 20);
    }
  }
}

/** Runs `work` as one transaction. It waits for other writers as long as it takes, but can be interrupted. */
export async function writeTransaction<T>(
  database: Database,
  { events, signal }: Pick<Context, "events" | "signal">,
  work: () => T,
): Promise<T> {
  for (let attempt = 1; !tryBegin(database); attempt++) {
    if (attempt === attemptsBeforeNotice) events.notice(`waiting for the database '${database.name}'`);
    await sleep(1, undefined, { signal });
  }
  try {
    const result = work();
    database.exec("commit");
    return result;
  } finally {
    if (database.inTransaction) database.exec("rollback");
  }
}

function tryBegin(database: Database): boolean {
  database.pragma(`busy_timeout = ${briefTimeoutMs}`);
  try {
    database.exec("begin immediate");
    return true;
  } catch (error) {
    if (isSqliteError(error, "BUSY")) return false;
    throw error;
  } finally {
    database.pragma(`busy_timeout = ${busyTimeoutMs}`);
  }
}

/** Prepares each statement once. */
export function statementCache(database: Database): <Row>(sql: string) => Statement<Row> {
  const statements = new Map<string, Statement>();
  return <Row>(sql: string) => {
    let statement = statements.get(sql);
    if (!statement) statements.set(sql, (statement = database.prepare(sql)));
    return statement as Statement<Row>;
  };
}

/**
 * A database whose contents can be computed again. A damaged file is replaced, and where none can be
 * written the data lives in memory. Put a version in the file's name, and change it with the schema.
 */
export class CacheDatabase {
  private connection?: { database: Database; prepare: ReturnType<typeof statementCache> };

  /** `schema` runs at each opening, so it says `if not exists`. */
  constructor(
    private location: string,
    private readonly schema: string,
    private readonly context: Pick<Context, "events" | "settings">,
  ) {}

  /** Runs `work`, and runs it again on an empty database if this one fails it. */
  use<T>(work: (database: Database) => T): T {
    for (let rebuilt = false; ; rebuilt = true) {
      try {
        return work(this.connect().database);
      } catch (error) {
        if (this.location === ":memory:" || !this.recover(error, rebuilt)) throw error;
      }
    }
  }

  get<Row>(sql: string, ...parameters: unknown[]): Row | undefined {
    return this.use(() => this.connect().prepare<Row>(sql).get(parameters));
  }

  all<Row>(sql: string, ...parameters: unknown[]): Row[] {
    return this.use(() => this.connect().prepare<Row>(sql).all(parameters));
  }

  run(sql: string, ...parameters: unknown[]): void {
    this.use(() => this.connect().prepare(sql).run(parameters));
  }

  close(): void {
    this.connection?.database.close();
    this.connection = undefined;
  }

  private connect(): NonNullable<CacheDatabase["connection"]> {
    if (this.connection) return this.connection;
    makeFolder(dirname(this.location));
    const database = openDatabase(this.location);
    this.connection = { database, prepare: statementCache(database) };
    database.pragma("synchronous = off");
    setJournal(database, this.context.settings["use-sqlite-wal"]);
    database.exec(this.schema);
    return this.connection;
  }

  private recover(error: unknown, rebuilt: boolean): boolean {
    // Damage to the header or the schema can make a sound statement fail in any way. One that is itself
    // at fault fails on the empty database too.
    const damaged = isDamage(error) || isSqliteError(error, "ERROR", "CONSTRAINT", "MISMATCH");
    const unwritable =
      isSqliteError(error, "READONLY", "CANTOPEN", "FULL", "IOERR", "BUSY") ||
      (this.connection === undefined && /^E[A-Z]+$/.test(errnoOf(error) ?? ""));
    if (!damaged && !unwritable) return false;
    this.close();
    this.context.events.info(`starting the cache '${this.location}' afresh: ${(error as Error).message}`);
    if (unwritable || rebuilt || !deleteDatabase(this.location)) this.location = ":memory:";
    return true;
  }
}

function deleteDatabase(file: string): boolean {
  try {
    for (const suffix of ["-wal", "-shm", "-journal", ""]) rmSync(file + suffix, { force: true });
    return true;
  } catch {
    return false;
  }
}
