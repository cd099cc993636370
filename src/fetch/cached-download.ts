// Downloads that are repeated only when `tarball-ttl` has passed and the server has something newer.
import { collectBytes } from "../system/text/bytes.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { download, type Headers, type Response, showUrl, type Version } from "../system/http/index.ts";
import type { Json } from "../system/text/json.ts";
import { limitBytes } from "../system/streams.ts";
import { decodeText } from "../system/files/text-file.ts";
import { CacheEntry } from "./cache.ts";

export interface CachedDownload<T> {
  readonly url: string;
  readonly headers?: Headers;
  /** Tells apart the things that are made from one URL. */
  readonly purpose: Json;
  /** Makes something small and plain of the response, which is what is remembered. */
  consume(response: Response): Promise<T>;
  /** Whether a remembered result is of any use; what it refers to may have been collected. */
  isUsable?(result: T): Promise<boolean>;
  /** A usable result cannot be out of date. */
  readonly isImmutable?: boolean;
}

interface Remembered<T> {
  readonly result: T;
  readonly version?: Version;
}

/** Downloads a URL, or gives the result of the last time. */
export async function downloadCached<T>(job: CachedDownload<T>, context: Context): Promise<T> {
  const { url, headers } = job;
  const known = new CacheEntry<Remembered<T>>(context, ["download", url, job.purpose]);
  const old = known.value && ((await job.isUsable?.(known.value.result)) ?? true) ? known.value : undefined;
  // A file on this machine is read again every time, which is cheap beside using an old version of it.
  if (old && (job.isImmutable || (known.isFresh && !url.startsWith("file:")))) return old.result;

  const ask = async (): Promise<Remembered<T>> => {
    const response = await download(url, context, { headers, version: old?.version });
    if (old && response.notModified) return old;
    try {
      return { result: await job.consume(response), version: response.version };
    } finally {
      response.discard();
    }
  };
  return (await known.renew(ask, old)).result;
}

const maxTextSize = 64 * 1024 * 1024;

/** The body of a response that is a document, not a source. */
export async function responseText(response: Response): Promise<string> {
  const tooLong = (): Error =>
    new FirnError("limit-exceeded", `'${showUrl(response.url)}' is larger than 64 MiB`);
  return decodeText(await collectBytes(limitBytes(response.body, maxTextSize, tooLong)));
}
