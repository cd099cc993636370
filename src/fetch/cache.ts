// What fetching remembers between runs, in one small file for each entry. Any of them may be lost or damaged.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { hashText } from "../formats/hash.ts";
import { replaceFile } from "../system/files/atomic-files.ts";
import type { Context } from "../system/context.ts";
import { FirnError, hasCode, toFirnError } from "../system/errors.ts";
import type { Json } from "../system/text/json.ts";

const digest = (value: unknown): string => hashText("sha256", JSON.stringify(value)).hex;

/** A file or folder of the fetchers' cache, named after a key. */
export function cachePath(context: Context, folder: string, key: Json): string {
  return join(context.directories.cache, "firn/fetch", folder, digest(key).slice(0, 40));
}

/** One remembered value, with the time at which it was last known to be true. */
export class CacheEntry<T> {
  readonly value: T | undefined;
  private readonly time: number = 0;
  private readonly file: string;

  constructor(
    private readonly context: Context,
    key: Json,
  ) {
    this.file = cachePath(context, "facts", key);
    try {
      const saved = JSON.parse(readFileSync(this.file, "utf8")) as { value: T; time: number; check: string };
      if (saved.check === digest(saved.value)) ({ value: this.value, time: this.time } = saved);
    } catch {
      // Absent or damaged: it will be found out again.
    }
  }

  /** Whether the value may be used without asking its server, by `tarball-ttl`, `--refresh` and `--offline`. */
  get isFresh(): boolean {
    const { offline, refresh, "tarball-ttl": ttl } = this.context.settings;
    const age = Date.now() - this.time;
    return offline || (!refresh && age >= 0 && age < ttl * 1000);
  }

  remember(value: T): T {
    try {
      replaceFile(this.file, JSON.stringify({ value, time: Date.now(), check: digest(value) }));
    } catch (error) {
      this.context.events.debug(toFirnError(error).message);
    }
    return value;
  }

  /** Finds the value out again. If that fails and there is a `stale` one, warns and goes on with it. */
  async renew(ask: () => Promise<T>, stale: T | undefined): Promise<T> {
    try {
      return this.remember(await ask());
    } catch (error) {
      const unreachable = hasCode(
        error,
        "network-error",
        "http-error",
        "rate-limited",
        "fetch-failed",
        "file-not-found",
      );
      if (stale === undefined || !unreachable) throw error;
      this.context.events.warn(`${error.message}; using the copy that was fetched before`);
      return stale;
    }
  }
}

/** Refuses to go on to the network under `--offline`. */
export function requireNetwork(context: Context, url: string): void {
  if (!context.settings.offline) return;
  throw new FirnError("offline", `'${url}' has not been fetched yet, and Firn is offline`, {
    hint: "run the command once without --offline",
  });
}
