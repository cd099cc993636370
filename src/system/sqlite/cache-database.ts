import { rmSync, statSync } from "node:fs";
import { dirname } from "node:path";
import type { Context } from "../context.ts";
import { errnoOf } from "../errors.ts";
import { makeFolder } from "../files/make-folder.ts";
import { Database, isDamage, isSqliteError } from "./database.ts";
import type { Parameter } from "./driver.ts";

/**
 * A database whose contents can be computed again. A damaged file is replaced, and where none can be
 * written the data lives in memory. Put a version in the file's name, and change it with the schema.
 */
export class CacheDatabase {
  private database?: Database;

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
        return work(this.connect());
      } catch (error) {
        if (this.location === ":memory:" || !this.recover(error, rebuilt)) throw error;
      }
    }
  }

  get<Row>(sql: string, ...parameters: Parameter[]): Row | undefined {
    return this.use((database) => database.get<Row>(sql, ...parameters));
  }

  all<Row>(sql: string, ...parameters: Parameter[]): Row[] {
    return this.use((database) => database.all<Row>(sql, ...parameters));
  }

  run(sql: string, ...parameters: Parameter[]): void {
    this.use((database) => database.run(sql, ...parameters));
  }

  close(): void {
    this.database?.close();
    this.database = undefined;
  }

  private connect(): Database {
    if (this.database) return this.database;
    makeFolder(dirname(this.location));
    // SQLite would fill the rest of the last page with zeros, and read those as rows.
    if (this.location !== ":memory:" && isCutShort(this.location)) deleteDatabase(this.location);
    const database = (this.database = new Database(this.location));
    database.exec("pragma synchronous = off");
    database.setJournal(this.context.settings["use-sqlite-wal"]);
    database.exec(this.schema);
    return database;
  }

  private recover(error: unknown, rebuilt: boolean): boolean {
    // Damage to the header or the schema can make a sound statement fail in any way. One that is itself
    // at fault fails on the empty database too.
    const damaged = isDamage(error) || isSqliteError(error, "ERROR", "CONSTRAINT", "MISMATCH");
    const unwritable =
      isSqliteError(error, "READONLY", "CANTOPEN", "FULL", "IOERR", "BUSY") ||
      (this.database === undefined && /^E[A-Z]+$/.test(errnoOf(error) ?? ""));
    if (!damaged && !unwritable) return false;
    this.close();
    this.context.events.info(`starting the cache '${this.location}' afresh: ${(error as Error).message}`);
    if (unwritable || rebuilt || !deleteDatabase(this.location)) this.location = ":memory:";
    return true;
  }
}

function isCutShort(file: string): boolean {
  const pageSize = 4096;
  return (statSync(file, { throwIfNoEntry: false })?.size ?? 0) % pageSize !== 0;
}

function deleteDatabase(file: string): boolean {
  try {
    for (const suffix of ["-wal", "-shm", "-journal", ""]) rmSync(file + suffix, { force: true });
    return true;
  } catch {
    return false;
  }
}
