import { chmod, readdir, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { uniqueSuffix } from "../../system/files/atomic-files.ts";
import type { ByteStream } from "../../system/text/bytes.ts";
import { errnoOf, FirnError, toFirnError } from "../../system/errors.ts";
import { fileMode, makeFolder } from "../../system/files/make-folder.ts";
import type { Upload } from "../../system/http/index.ts";
import { percentDecode } from "../../system/text/percent-encoding.ts";
import { streamFile } from "../../system/streams.ts";
import type { CacheBackend } from "./backend.ts";

/** A cache in a folder. */
export class FileBackend implements CacheBackend {
  readonly isRemote = false;

  constructor(
    private readonly folder: string,
    private readonly durable: boolean,
  ) {}

  async exists(name: string): Promise<boolean> {
    const path = this.pathOf(name);
    return (await unlessMissing(stat(path), path)) !== undefined;
  }

  async get(name: string): Promise<ByteStream | undefined> {
    return (await this.exists(name)) ? streamFile(this.pathOf(name)) : undefined;
  }

  async put(name: string, body: Upload): Promise<void> {
    const path = this.pathOf(name);
    const temporary = join(dirname(path), `.tmp-${uniqueSuffix()}`);
    try {
      makeFolder(dirname(path), { shared: true });
      await writeFile(temporary, "open" in body ? body.open() : body, {
        flag: "wx",
        mode: fileMode,
        flush: this.durable,
      });
      await chmod(temporary, fileMode);
      await rename(temporary, path);
    } catch (error) {
      await rm(temporary, { force: true }).catch(() => {});
      throw toFirnError(error, `write '${path}'`);
    }
  }

  async list(): Promise<string[]> {
    return (await unlessMissing(readdir(this.folder), this.folder)) ?? [];
  }

  private pathOf(name: string): string {
    const relative = percentDecode(name.replace(/\?.*/s, ""));
    if (!/^\/|^\w+:|\0|(^|\/)\.\.(\/|$)/.test(relative)) return join(this.folder, relative);
    throw new FirnError("invalid-narinfo", `'${name}' is not a file inside the cache '${this.folder}'`);
  }
}

async function unlessMissing<T>(reading: Promise<T>, path: string): Promise<T | undefined> {
  try {
    return await reading;
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return undefined;
    throw toFirnError(error, `read '${path}'`);
  }
}
