// A folder of the cache, with a file for each entry. Whatever goes wrong with them only costs an evaluation.
import { readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { seal, unseal } from "../../formats/checksummed-file.ts";
import { replaceFile } from "../../system/files/atomic-files.ts";
import type { Context } from "../../system/context.ts";
import { ageOf, removeLeastRecent } from "../../system/files/stamps.ts";

const day = 24 * 3600 * 1000;
const lifetime = 30 * day;
/** An entry of this size took far longer to evaluate than a sweep takes. */
const largeEntry = 256 * 1024;

export class Entries<Entry> {
  private readonly folder: string;

  constructor(
    private readonly context: Context,
    name: string,
    private readonly mostBytes: number,
  ) {
    this.folder = join(context.directories.cache, "firn", name);
  }

  read(key: string): { entry: Entry; digest: string } | undefined {
    return this.attempt(() => {
      const file = join(this.folder, key);
      const stats = statSync(file, { throwIfNoEntry: false });
      if (!stats) return undefined;
      const whole = unseal(readFileSync(file));
      if (!whole) return undefined;
      if (stats.mtimeMs < Date.now() - day) this.attempt(() => utimesSync(file, new Date(), new Date()));
      return { entry: JSON.parse(whole.body.toString()) as Entry, digest: whole.digest };
    });
  }

  /** Gives the entry's digest. An entry may hold secrets, so only its owner can read it. */
  write(key: string, entry: Entry): string {
    const { file, digest } = seal(Buffer.from(JSON.stringify(entry)));
    this.attempt(() => {
      replaceFile(join(this.folder, key), file, { mode: 0o600 });
      this.sweep(file.length);
    });
    return digest;
  }

  /** Once a day and after each large entry, removes those that were last used a month ago, or too long ago to fit. */
  private sweep(written: number): void {
    const marker = join(this.folder, "last-sweep");
    if (written < largeEntry && ageOf(marker) < day) return;
    writeFileSync(marker, "", { mode: 0o600 });
    removeLeastRecent(this.folder, { age: lifetime, bytes: this.mostBytes });
  }

  private attempt<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      this.context.events.debug(`cannot use the evaluation cache: ${(error as Error).message}`);
      return undefined;
    }
  }
}
