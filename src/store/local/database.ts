// The queries on a local store's database.
import { parseContentAddress, printContentAddress } from "../../formats/content-address.ts";
import { parseHash, printHash } from "../../formats/hash.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { type Database, isSqliteError } from "../../system/sqlite/database.ts";
import type { Parameter } from "../../system/sqlite/driver.ts";
import { splitWords } from "../../system/files/text-file.ts";
import { missingReference } from "../store.ts";
import { type Access, connect, damaged, explain } from "./open-database.ts";
import type { Layout } from "./layout.ts";

export interface Registration {
  readonly info: PathInfo;
  /** For a derivation, the outputs whose paths are known. */
  readonly outputs?: ReadonlyMap<string, StorePath>;
}

interface PathRow {
  hash: string;
  registrationTime: number;
  deriver: string | null;
  narSize: number | null;
  ultimate: number | null;
  sigs: string | null;
  ca: string | null;
  refs: string;
}

export class StoreDatabase {
  private connection?: Database;
  private isChecked = false;

  constructor(
    private readonly layout: Layout,
    private readonly access: Access,
    private readonly context: Context,
  ) {}

  isValid(path: StorePath): boolean {
    return this.first("select 1 from ValidPaths where path = ?", this.print(path)) !== undefined;
  }

  pathInfo(path: StorePath): PathInfo | undefined {
    const row = this.first<PathRow>(
      `select hash, registrationTime, deriver, narSize, ultimate, sigs, ca,
         (select json_group_array(other.path) from Refs join ValidPaths other on other.id = reference
          where referrer = this.id) as refs
       from ValidPaths this where path = ?`,
      this.print(path),
    );
    if (!row) return undefined;
    return {
      path,
      narHash: parseHash(row.hash),
      narSize: row.narSize ?? 0,
      references: (JSON.parse(row.refs) as string[]).map((text) => this.parse(text)).sort(),
      deriver: row.deriver ? this.parse(row.deriver) : undefined,
      signatures: splitWords(row.sigs ?? ""),
      contentAddress: row.ca ? parseContentAddress(row.ca) : undefined,
      registrationTime: row.registrationTime,
      ultimate: row.ultimate === 1,
    };
  }

  pathFromHashPart(hashPart: string): StorePath | undefined {
    const prefix = `${this.layout.directory.path}/${hashPart}`;
    return this.paths(
      "select path from ValidPaths where path > ? and path < ? limit 1",
      `${prefix}-`,
      `${prefix}.`,
    )[0];
  }

  allPaths(): StorePath[] {
    return this.paths("select path from ValidPaths");
  }

  referrers(path: StorePath): StorePath[] {
    return this.paths(
      `select path from Refs join ValidPaths on id = referrer
       where reference = (select id from ValidPaths where path = ?)`,
      this.print(path),
    );
  }

  derivers(path: StorePath): StorePath[] {
    return this.paths(
      "select v.path from DerivationOutputs o join ValidPaths v on v.id = o.drv where o.path = ?",
      this.print(path),
    );
  }

  /** Registers all of the paths or none. They may refer to each other in any order. */
  register(registrations: readonly Registration[]): Promise<void> {
    return this.write(() => {
      const ids = registrations.map(({ info }) => this.upsert(info));
      for (const [index, { info, outputs = [] }] of registrations.entries()) {
        this.addReferences(ids[index]!, info);
        for (const [name, path] of outputs) {
          this.run(
            "insert or replace into DerivationOutputs values (?, ?, ?)",
            ids[index]!,
            name,
            this.print(path),
          );
        }
      }
    });
  }

  /** False if the path is not valid. */
  addSignatures(path: StorePath, signatures: readonly string[]): Promise<boolean> {
    return this.write(() => {
      const info = this.pathInfo(path);
      if (info) this.upsert({ ...info, signatures: [...info.signatures, ...signatures] });
      return info !== undefined;
    });
  }

  /** Within `write`. False, and nothing changes, if another path refers to this one. */
  invalidate(path: StorePath): boolean {
    try {
      this.run("delete from ValidPaths where path = ?", this.print(path));
      return true;
    } catch (error) {
      if (isSqliteError(error, "CONSTRAINT")) return false;
      throw error;
    }
  }

  /** Fails if the file is damaged. It is read in full, once. */
  checkIntegrity(): void {
    if (this.isChecked) return;
    // The quick check passes a path with a changed letter, whose files would then seem to be leftovers.
    // A full check of Refs would take six times as long, and its foreign keys guard each deletion anyway.
    for (const check of ["quick_check(1)", "integrity_check(ValidPaths)"]) {
      const verdict = this.guarded(() => this.open().pragma(check));
      if (verdict !== "ok") throw damaged(this.layout, String(verdict).split("\n").at(-1)!);
    }
    this.isChecked = true;
  }

  /** Runs `work` as one transaction. */
  async write<T>(work: () => T): Promise<T> {
    try {
      return await this.open().write(this.context, work);
    } catch (error) {
      throw explain(error, this.layout);
    }
  }

  /** Runs queries that all see the database as it was at one moment. */
  read<T>(work: (database: Database) => T): T {
    return this.guarded(() => this.open().transaction("deferred", () => work(this.open())));
  }

  first<Row>(sql: string, ...parameters: Parameter[]): Row | undefined {
    return this.guarded(() => this.open().get<Row>(sql, ...parameters));
  }

  /** Within `write`. Returns how many rows changed. */
  run(sql: string, ...parameters: Parameter[]): number {
    return this.open().run(sql, ...parameters);
  }

  /** A path as the database has it. Rows were checked when they were written, so this is only a slice. */
  parse(text: string): StorePath {
    const { directory, objects } = this.layout;
    if (directory.contains(text)) return text.slice(directory.path.length + 1) as StorePath;
    throw new FirnError(
      "invalid-store",
      `the store in '${objects}' has '${text}', which is not in '${directory.path}'`,
      {
        hint: "it was made for another store directory; check NIX_STORE_DIR",
      },
    );
  }

  close(): void {
    this.connection?.close();
    this.connection = undefined;
  }

  private upsert(info: PathInfo): number {
    return this.first<{ id: number }>(
      `insert into ValidPaths (path, hash, registrationTime, deriver, narSize, ultimate, sigs, ca)
       values (?, ?, ?, ?, ?, ?, ?, ?)
       on conflict (path) do update set hash = excluded.hash, narSize = excluded.narSize,
         deriver = coalesce(excluded.deriver, deriver), ultimate = excluded.ultimate, sigs = excluded.sigs,
         ca = excluded.ca
       returning id`,
      this.print(info.path),
      printHash(info.narHash, "base16"),
      info.registrationTime || Math.floor(Date.now() / 1000),
      info.deriver ? this.print(info.deriver) : null,
      info.narSize || null,
      info.ultimate ? 1 : null,
      [...new Set(info.signatures)].sort().join(" ") || null,
      info.contentAddress ? printContentAddress(info.contentAddress) : null,
    )!.id;
  }

  private addReferences(id: number, { path, references }: PathInfo): void {
    if (references.length === 0) return;
    const added = this.run(
      "insert or replace into Refs select ?, v.id from json_each(?) cross join ValidPaths v on v.path = value",
      id,
      JSON.stringify(references.map((reference) => this.print(reference))),
    );
    if (added === references.length) return;
    const missing = references.find((reference) => !this.isValid(reference))!;
    throw missingReference(path, missing, this.layout.directory);
  }

  private paths(sql: string, ...parameters: Parameter[]): StorePath[] {
    const rows = this.guarded(() => this.open().all<{ path: string }>(sql, ...parameters));
    return rows.map(({ path }) => this.parse(path)).sort();
  }

  private print(path: StorePath): string {
    return this.layout.directory.print(path);
  }

  private open(): Database {
    return (this.connection ??= connect(this.layout, this.access, this.context));
  }

  private guarded<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw explain(error, this.layout);
    }
  }
}
