// What Firn needs of a SQLite library. Every failure has a `code` such as SQLITE_BUSY.

/** `read-unlocked` is for a file that nobody writes to, in a folder where SQLite's lock files cannot be made. */
export type OpenMode = "write" | "read" | "read-unlocked";

export type Parameter = string | number | null;

export interface Statement {
  get(...parameters: Parameter[]): unknown;
  all(...parameters: Parameter[]): unknown[];
  run(...parameters: Parameter[]): { readonly changes: number };
}

export interface Connection {
  exec(sql: string): unknown;
  prepare(sql: string): Statement;
  close(): unknown;
}

/** Opens a file, or `:memory:`. */
export type Driver = (file: string, mode: OpenMode) => Connection;
