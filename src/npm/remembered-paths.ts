// What each request led to the last time, on disk. A content-addressed path cannot be known without its content,
// so this saves the download. A cached path is looked up in the store before it is used.
import { createHash } from "node:crypto";
import { accessSync, constants, readFileSync } from "node:fs";
import { join } from "node:path";
import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";
import { replaceFile } from "../system/files/atomic-files.ts";
import type { Context } from "../system/context.ts";
import { toFirnError } from "../system/errors.ts";
import type { Json } from "../system/text/json.ts";

export class RequestCache {
  private readonly folder: string;

  /** It lies with the store, and so lasts as long as that does. For another user's store, it lies at home. */
  constructor(
    private readonly store: Store,
    private readonly context: Context,
  ) {
    const state = store.files?.stateDirectory;
    this.folder = join(
      state !== undefined && isWritable(state) ? state : context.directories.state,
      "firn/npm",
    );
  }

  /** Undefined if there is no entry, or it is damaged. */
  read(request: Json): Json | undefined {
    try {
      return JSON.parse(readFileSync(this.fileOf(request), "utf8")) as Json;
    } catch {
      return undefined;
    }
  }

  write(request: Json, result: Json): void {
    try {
      replaceFile(this.fileOf(request), JSON.stringify(result));
    } catch (error) {
      this.context.events.warn(`${toFirnError(error).message}; npm will be asked again next time`);
    }
  }

  /** The cached paths that the store has. They stay until it is closed. */
  async validPaths(request: Json): Promise<StorePath[]> {
    const { store } = this;
    const paths = [this.read(request)]
      .flat()
      .flatMap((text) => (typeof text === "string" && store.directory.tryParse(text)) || []);
    await store.roots?.addTemporary(paths);
    return [...(await store.queryValidPaths(paths))];
  }

  /** The cached path if the store has it, or else the one that `make` gives. */
  async pathFor(request: Json, make: () => Promise<StorePath>): Promise<StorePath> {
    const [cached] = await this.validPaths(request);
    if (cached) return cached;
    const path = await make();
    await this.addPath(request, path);
    return path;
  }

  async addPath(request: Json, path: StorePath): Promise<void> {
    const paths = new Set([path, ...(await this.validPaths(request))]);
    this.write(
      request,
      [...paths].map((each) => this.store.directory.print(each)),
    );
  }

  private fileOf(request: Json): string {
    const key = JSON.stringify([this.store.directory.path, request]);
    return join(this.folder, `${createHash("sha256").update(key).digest("base64url")}.json`);
  }
}

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
