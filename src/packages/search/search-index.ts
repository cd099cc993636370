// The packages of one source, in a SQLite file of their own.
import { join } from "node:path";
import { hashText } from "../../formats/hash.ts";
import type { Context } from "../../system/context.ts";
import { CacheDatabase } from "../../system/sqlite/cache-database.ts";
import type { IndexedPackage, Term } from "./terms.ts";

/** What an index was made from. */
export interface Provenance {
  /** Stands for the value that was walked, and for the observations. */
  readonly stamp: string;
  /** What the evaluation observed, as JSON; null if it cannot be repeated. */
  readonly observations: string | null;
  /** How many attributes failed to evaluate. */
  readonly failures: number;
}

const schema = `
  create table if not exists provenance (stamp text not null, observations text, failures integer not null);
  create table if not exists packages (
    attribute text primary key,
    shortAttribute text not null,
    pname text not null,
    version text not null,
    description text not null
  ) without rowid;
`;

export class SearchIndex {
  private readonly database: CacheDatabase;

  /** A new revision of `source` replaces the index of the old one. */
  constructor(source: string, context: Context) {
    const name = Buffer.from(hashText("sha256", source).hex, "hex").toString("base64url");
    this.database = new CacheDatabase(
      join(context.directories.cache, `firn/search-v1/${name}.sqlite`),
      schema,
      context,
    );
  }

  /**
   * The packages that may match all the terms, which is more than those that do. Undefined if the index
   * is empty. Both parts come from one transaction, since another search may be replacing them.
   */
  read(terms: readonly Term[]): { provenance: Provenance; candidates: IndexedPackage[] } | undefined {
    const words = terms.flatMap(({ literal }) => (literal ? `%${literal.replace(/[\\%_]/g, "\\$&")}%` : []));
    const conditions = words.map(
      () => String.raw`and (attribute || ' ' || pname || ' ' || description) like ? escape '\'`,
    );
    return this.database.use((database) =>
      database.transaction("deferred", () => {
        // Each page is read once. Finding fresh memory for all of them took two thirds of the time.
        database.exec("pragma cache_size = 16");
        const provenance = database.get<Provenance>("select * from provenance");
        const select = `select * from packages where 1 ${conditions.join(" ")}`;
        return provenance && { provenance, candidates: database.all<IndexedPackage>(select, ...words) };
      }),
    );
  }

  replace({ stamp, observations, failures }: Provenance, packages: readonly IndexedPackage[]): void {
    this.database.use((database) =>
      database.transaction("immediate", () => {
        database.exec("pragma cache_size = 4096; delete from provenance; delete from packages");
        database.run("insert into provenance values (?, ?, ?)", stamp, observations, failures);
        const insert = "insert or replace into packages values (?, ?, ?, ?, ?)";
        for (const { attribute, shortAttribute, pname, version, description } of packages)
          database.run(insert, attribute, shortAttribute, pname, version, description);
      }),
    );
  }

  close(): void {
    this.database.close();
  }
}
