// better-sqlite3, the driver wherever it loads.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type Sqlite from "better-sqlite3";
import type { Driver } from "./driver.ts";

/** Node 22.14 brought it. An older Node does not refuse the addon, but crashes. */
const neededNodeApi = 10;

/** Throws where the addon does not load, as with a glibc before 2.34. */
export function loadBetterSqlite(): Driver {
  if (Number(process.versions.napi) < neededNodeApi) throw new Error("it needs Node 22.14 or later");
  const Connection = createRequire(import.meta.filename)("better-sqlite3") as typeof Sqlite;
  // The first connection loads the addon.
  new Connection(":memory:").close();
  return (file, mode) => {
    // Bytes 18 and 19 of the copy turn the write-ahead log off.
    const source = mode === "read-unlocked" ? readFileSync(file).fill(1, 18, 20) : file;
    // Its declared types leave it to each statement which parameters it takes.
    return new Connection(source, { readonly: mode !== "write" }) as ReturnType<Driver>;
  };
}
