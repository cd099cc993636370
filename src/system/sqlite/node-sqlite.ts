// The drivers with the interface of `node:sqlite`: its port to Node 20, and Node's own.
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type { Connection, Driver } from "./driver.ts";

interface NodeSqlite {
  DatabaseSync: new (location: string, options: { readOnly: boolean }) => Connection;
}

/** Its addon needs glibc 2.29, or musl. */
export function loadPortedSqlite(): Driver {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- In this form the bundler sees it.
  return driverOf(require("@photostructure/sqlite") as NodeSqlite);
}

/** Node has it since 22.13, and warns that it is experimental, which a user can do nothing about. */
export function loadBuiltinSqlite(): Driver {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  try {
    return driverOf(createRequire(import.meta.filename)("node:sqlite") as NodeSqlite);
  } finally {
    process.emitWarning = emitWarning;
  }
}

function driverOf({ DatabaseSync }: NodeSqlite): Driver {
  return (file, mode) => {
    const location = mode === "read-unlocked" ? `${pathToFileURL(file).href}?immutable=1` : file;
    const connection = withCode(() => new DatabaseSync(location, { readOnly: mode !== "write" }));
    return {
      exec: (sql) => withCode(() => connection.exec(sql)),
      prepare(sql) {
        const statement = withCode(() => connection.prepare(sql));
        return {
          get: (...parameters) => withCode(() => statement.get(...parameters)),
          all: (...parameters) => withCode(() => statement.all(...parameters)),
          run: (...parameters) => withCode(() => statement.run(...parameters)),
        };
      },
      close() {
        if (mode === "write") emptyLog(connection);
        connection.close();
      },
    };
  };
}

/**
 * The port keeps the file open until its statements are garbage. So this does what closing would have
 * done: it ends the transaction, and spares the next process the reading of a long log.
 */
function emptyLog(connection: Connection): void {
  for (const sql of ["rollback", "pragma busy_timeout = 0; pragma wal_checkpoint(truncate)"]) {
    try {
      connection.exec(sql);
    } catch {
      // There is no transaction, or the log stays for the next process.
    }
  }
}

/** SQLite's result codes that Firn tells apart, refinements first. The port's `all` gives only the text. */
const results = [
  { name: "IOERR_SHMOPEN", number: 4618 },
  { name: "IOERR_SHMSIZE", number: 4874 },
  { name: "IOERR_SHMLOCK", number: 5130 },
  { name: "IOERR_SHMMAP", number: 5386 },
  { name: "BUSY", number: 5, text: "database is locked" },
  { name: "READONLY", number: 8, text: "attempt to write a readonly database" },
  { name: "IOERR", number: 10, text: "disk I/O error" },
  { name: "CORRUPT", number: 11, text: "malformed" },
  { name: "FULL", number: 13, text: "database or disk is full" },
  { name: "CANTOPEN", number: 14, text: "unable to open database file" },
  { name: "CONSTRAINT", number: 19, text: "constraint failed" },
  { name: "MISMATCH", number: 20, text: "datatype mismatch" },
  { name: "NOTADB", number: 26, text: "file is not a database" },
];

/** Gives a failure of `work` the code that better-sqlite3 would. */
function withCode<T>(work: () => T): T {
  try {
    return work();
  } catch (thrown) {
    const error = thrown as Error & { code?: string; errcode?: number };
    if (error.code !== "ERR_SQLITE_ERROR") throw error;
    const { errcode, message } = error;
    const result = results.find(({ number, text }) =>
      errcode === undefined ? text && message.includes(text) : [errcode, errcode & 0xff].includes(number),
    );
    throw Object.assign(error, { code: `SQLITE_${result?.name ?? "ERROR"}` });
  }
}
