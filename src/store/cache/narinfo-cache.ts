import { join } from "node:path";
import { hashText, printDigest } from "../../formats/hash.ts";
import type { Context } from "../../system/context.ts";
import { CacheDatabase } from "../../system/sqlite/cache-database.ts";

const schema = `
  create table if not exists answers (
    cache text not null,
    name  text not null,
    text  text, -- null where the cache has no such file
    time  integer not null,
    seal  text not null,
    primary key (cache, name)
  );
  create index if not exists answers_by_time on answers (time);
`;

const day = 24 * 3600;
const now = (): number => Math.floor(Date.now() / 1000);
/** SQLite does not notice a changed letter, which would make a path fail for as long as it is remembered. */
const sealOf = (name: string, text: string | null): string =>
  printDigest(hashText("sha1", `${name}\0${text}`), "base64");

interface Row {
  readonly text: string | null;
  readonly time: number;
  readonly seal: string;
}

/** What a remote cache has answered about its small files, kept from one run to the next. */
export class RememberedAnswers {
  private readonly database: CacheDatabase;
  private readonly unwritten = new Map<string, string | null>();
  private pruned = false;

  constructor(
    private readonly cache: string,
    private readonly context: Context,
  ) {
    this.database = new CacheDatabase(
      join(context.directories.cache, "firn/binary-caches-v1.sqlite"),
      schema,
      context,
    );
  }

  /** An answer that is still fresh. Its text is undefined if the file was absent. */
  recall(name: string, longestLife = Infinity): { text: string | undefined } | undefined {
    const { settings } = this.context;
    if (settings.refresh) return undefined;
    const sql = "select text, time, seal from answers where cache = ? and name = ?";
    const row = this.database.get<Row>(sql, this.cache, name);
    if (!row || row.seal !== sealOf(name, row.text)) return undefined;
    const life = settings[row.text === null ? "narinfo-cache-negative-ttl" : "narinfo-cache-positive-ttl"];
    const age = now() - row.time;
    return age >= 0 && age < Math.min(life, longestLife) ? { text: row.text ?? undefined } : undefined;
  }

  /** The answers of one turn of the event loop are written together. */
  remember(name: string, text: string | undefined): void {
    if (this.unwritten.size === 0) setImmediate(() => this.write());
    this.unwritten.set(name, text ?? null);
  }

  forget(name: string): void {
    this.unwritten.delete(name);
    this.database.run("delete from answers where cache = ? and name = ?", this.cache, name);
  }

  close(): void {
    this.write();
    this.database.close();
  }

  private write(): void {
    if (this.unwritten.size === 0) return;
    this.prune();
    const sql = "insert or replace into answers values (?, ?, ?, ?, ?)";
    this.database.use((database) =>
      database.transaction("immediate", () => {
        for (const [name, text] of this.unwritten)
          database.run(sql, this.cache, name, text, now(), sealOf(name, text));
      }),
    );
    this.unwritten.clear();
  }

  private prune(): void {
    if (this.pruned) return;
    this.pruned = true;
    // A run with a short lifetime leaves alone what other runs can still use.
    const life = Math.max(this.context.settings["narinfo-cache-positive-ttl"], 30 * day);
    this.database.run("delete from answers where time < ?", now() - life);
  }
}
