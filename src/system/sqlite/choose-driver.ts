// No one SQLite library loads on every Node and C library without being compiled, so there are three.
import { FirnError } from "../errors.ts";
import { loadBetterSqlite } from "./better-sqlite.ts";
import type { Driver } from "./driver.ts";
import { loadBuiltinSqlite, loadPortedSqlite } from "./node-sqlite.ts";

/** Best first. Each throws if it cannot serve here. */
export const driverLoaders: Readonly<Record<string, () => Driver>> = {
  "better-sqlite3": loadBetterSqlite,
  "@photostructure/sqlite": loadPortedSqlite,
  "node:sqlite": loadBuiltinSqlite,
};

let chosen: Driver | undefined;

/** One for the whole process: two copies of SQLite would undo each other's locks. */
export function chooseDriver(): Driver {
  if (chosen) return chosen;
  const faults = [];
  for (const [name, load] of Object.entries(driverLoaders)) {
    try {
      return (chosen = load());
    } catch (error) {
      faults.push(`${name}: ${(error as Error).message.split("\n")[0]}`);
    }
  }
  throw new FirnError("unsupported", `no SQLite library loads on Node ${process.version} here`, {
    hint: "install Firn with its optional dependencies, or use Node 22.13 or later, which has SQLite built in",
    log: faults,
  });
}
