// A SQLite database that is shared safely with other processes.
import { setTimeout as sleep } from "node:timers/promises";
import type { Context } from "../context.ts";
import { errnoOf } from "../errors.ts";
import type { Connection, OpenMode, Parameter, Statement } from "./driver.ts";
import { chooseDriver } from "./choose-driver.ts";

const busyTimeoutMs = 60_000;
const briefTimeoutMs = 100;
const attemptsBeforeNotice = 10;

/** Whether `error` has one of SQLite's result codes, given without its prefix, or a refinement of one. */
export function isSqliteError(error: unknown, ...codes: readonly string[]): boolean {
  const found = errnoOf(error) ?? "";
  return codes.some((code) => found.startsWith(`SQLITE_${code}`));
}

export function isDamage(error: unknown): boolean {
  return isSqliteError(error, "CORRUPT", "NOTADB");
}

export class Database {
  private readonly connection: Connection;
  private readonly statements = new Map<string, Statement>();

  /** `file` may be `:memory:`. */
  constructor(
    private readonly file: string,
    mode: OpenMode = "write",
    driver = chooseDriver(),
  ) {
    this.connection = driver(file, mode);
    this.exec(`pragma busy_timeout = ${busyTimeoutMs}`);
  }

  /** Runs any number of statements that have no parameters. */
  exec(sql: string): void {
    this.connection.exec(sql);
  }

  get<Row>(sql: string, ...parameters: Parameter[]): Row | undefined {
    return this.statement(sql).get(...parameters) as Row | undefined;
  }

  all<Row>(sql: string, ...parameters: Parameter[]): Row[] {
    return this.statement(sql).all(...parameters) as Row[];
  }

  /** Returns how many rows changed. */
  run(sql: string, ...parameters: Parameter[]): number {
    return this.statement(sql).run(...parameters).changes;
  }

  /** The first value that a pragma gives. It is prepared anew, since some act while they are prepared. */
  pragma(text: string): unknown {
    return Object.values(this.connection.prepare(`pragma ${text}`).get() ?? {})[0];
  }

  /** Turns the write-ahead log on or off. A file system that cannot share memory gets a plain journal. */
  setJournal(writeAhead: boolean): void {
    const mode = writeAhead ? "wal" : "truncate";
    for (const deadline = Date.now() + busyTimeoutMs; ;) {
      try {
        if (this.pragma("journal_mode") !== mode) this.exec(`pragma journal_mode = ${mode}`);
        return;
      } catch (error) {
        if (writeAhead && isSqliteError(error, "IOERR_SHM")) return this.setJournal(false);
        if (!isSqliteError(error, "BUSY") || Date.now() > deadline) throw error;
        // Another process is using the log, and it works just as well for this one.
        if (!writeAhead) return;
        // SQLite does not wait by itself when two processes change the mode at once.
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.random() * 20);
      }
    }
  }

  /** Runs `work` as one transaction. An `immediate` one first waits for other writers, and blocks meanwhile. */
  transaction<T>(kind: "deferred" | "immediate", work: () => T): T {
    this.exec(`begin ${kind}`);
    return this.complete(work);
  }

  /** Runs `work` as one transaction. It waits for other writers as long as it takes, but can be interrupted. */
  async write<T>({ events, signal }: Pick<Context, "events" | "signal">, work: () => T): Promise<T> {
    for (let attempt = 1; !this.tryBegin(); attempt++) {
      if (attempt === attemptsBeforeNotice) events.notice(`waiting for the database '${this.file}'`);
      await sleep(1, undefined, { signal });
    }
    return this.complete(work);
  }

  close(): void {
    this.statements.clear();
    this.connection.close();
  }

  /** Prepares each statement once. */
  private statement(sql: string): Statement {
    let statement = this.statements.get(sql);
    if (!statement) this.statements.set(sql, (statement = this.connection.prepare(sql)));
    return statement;
  }

  private tryBegin(): boolean {
    this.exec(`pragma busy_timeout = ${briefTimeoutMs}`);
    try {
      this.exec("begin immediate");
      return true;
    } catch (error) {
      if (isSqliteError(error, "BUSY")) return false;
      throw error;
    } finally {
      this.exec(`pragma busy_timeout = ${busyTimeoutMs}`);
    }
  }

  private complete<T>(work: () => T): T {
    try {
      const result = work();
      this.exec("commit");
      return result;
    } catch (error) {
      try {
        this.exec("rollback");
      } catch {
        // After some failures, such as a full disk, SQLite has rolled back by itself.
      }
      throw error;
    }
  }
}
