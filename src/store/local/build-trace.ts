// The build trace, in the table that Nix has for it. As in Nix, that is created only once it is needed.
import type { Hash } from "../../formats/hash.ts";
import { type OutputId, printOutputId, type Realisation } from "../../formats/build-trace-entry.ts";
import { FirnError } from "../../system/errors.ts";
import { splitWords } from "../../system/files/text-file.ts";
import type { BuildTrace } from "../store.ts";
import type { StoreDatabase } from "./database.ts";
import type { Layout } from "./layout.ts";

const schema = [
  `create table if not exists BuildTraceV3 (
     id integer primary key autoincrement not null,
     drvPath text not null, outputName text not null, outputPath text not null, signatures text)`,
  "create index if not exists IndexBuildTraceV3 on BuildTraceV3(drvPath, outputName)",
];

interface Owner {
  readonly layout: Layout;
  readonly database: StoreDatabase;
  beginWriting(): Promise<void>;
}

export class LocalBuildTrace implements BuildTrace {
  constructor(private readonly store: Owner) {}

  async query(id: OutputId, drvHash?: () => Promise<Hash>): Promise<Realisation | undefined> {
    const own = this.hasTable("BuildTraceV3") ? this.find(id) : undefined;
    return (
      own ?? (drvHash && this.hasTable("Realisations") ? this.findHashed(id, await drvHash()) : undefined)
    );
  }

  register(realisation: Realisation): Promise<void> {
    const { database, layout } = this.store;
    return this.change(() => {
      const earlier = this.find(realisation);
      if (earlier && earlier.path !== realisation.path) throw this.conflict(earlier, realisation);
      const signatures = new Set([...(earlier?.signatures ?? []), ...realisation.signatures]);
      this.remove(realisation);
      database.run(
        "insert into BuildTraceV3 (drvPath, outputName, outputPath, signatures) values (?, ?, ?, ?)",
        realisation.drvPath,
        realisation.output,
        layout.directory.print(realisation.path),
        [...signatures].sort().join(" "),
      );
    });
  }

  delete(ids: readonly OutputId[]): Promise<void> {
    return this.change(() => ids.forEach((id) => this.remove(id)));
  }

  private async change(work: () => void): Promise<void> {
    const { database } = this.store;
    await this.store.beginWriting();
    await database.write(() => {
      for (const statement of schema) database.run(statement);
      work();
    });
  }

  private find({ drvPath, output }: OutputId): Realisation | undefined {
    const { database } = this.store;
    const row = database.first<{ outputPath: string; signatures: string | null }>(
      "select outputPath, signatures from BuildTraceV3 where drvPath = ? and outputName = ?",
      drvPath,
      output,
    );
    return (
      row && {
        drvPath,
        output,
        path: database.parse(row.outputPath),
        signatures: splitWords(row.signatures ?? ""),
      }
    );
  }

  /** Looks in the table of Nix up to 2.34, which Firn only reads. */
  private findHashed({ drvPath, output }: OutputId, drvHash: Hash): Realisation | undefined {
    const { database } = this.store;
    const row = database.first<{ path: string }>(
      `select path from Realisations join ValidPaths on ValidPaths.id = outputPath
       where drvPath = ? and outputName = ?`,
      `sha256:${drvHash.hex}`,
      output,
    );
    return row && { drvPath, output, path: database.parse(row.path), signatures: [] };
  }

  private hasTable(name: string): boolean {
    return this.store.database.first("select 1 from sqlite_master where name = ?", name) !== undefined;
  }

  private remove({ drvPath, output }: OutputId): void {
    this.store.database.run("delete from BuildTraceV3 where drvPath = ? and outputName = ?", drvPath, output);
  }

  private conflict(earlier: Realisation, later: Realisation): FirnError {
    const { directory } = this.store.layout;
    const id = `${directory.path}/${printOutputId(later)}`;
    return new FirnError(
      "build-trace-conflict",
      `'${id}' is now '${directory.print(later.path)}', but the build trace has '${directory.print(earlier.path)}'`,
      {
        hint: `the derivation is not deterministic; forget the old result with 'firn store build-trace delete ${id}'`,
      },
    );
  }
}
