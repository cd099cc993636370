// Transfers over HTTP that survive networks as they are, and `file://` URLs in the same shape.
import type { ByteStream } from "../text/bytes.ts";
import type { Context } from "../context.ts";
import { FirnError } from "../errors.ts";
import { reportBytes } from "../streams.ts";
import { HttpError } from "./failures.ts";
import { readFileUrl } from "./file-url.ts";
import { parseUrl, showUrl } from "./urls.ts";

export { HttpError, NetworkError } from "./failures.ts";
export { isLoopback, showUrl } from "./urls.ts";

/** Names are in lower case. */
export type Headers = Readonly<Record<string, string>>;

/** A body that can be sent again. */
export type Upload = Uint8Array | { readonly size: number; open(): ByteStream };

export interface RequestOptions {
  readonly method?: "GET" | "HEAD" | "PUT" | "POST" | "DELETE";
  /** Any but `accept` and `content-*` are dropped at a redirect to another origin. */
  readonly headers?: Headers;
  readonly body?: Upload;
  /** The ETag of a copy at hand. If that is current, the response is `notModified`. */
  readonly etag?: string;
  /** Ask for a content encoding, and undo any. Without this, the body is the bytes that were sent. */
  readonly decode?: boolean;
  /** Gives the headers that sign each attempt. */
  readonly sign?: (method: string, url: URL, headers: Headers) => Headers;
  /** Files with a client certificate and its key. */
  readonly identity?: { readonly certificate: string; readonly key?: string };
  /** For a small file: wait for the answer no longer than for a connection. */
  readonly shortTimeout?: boolean;
  readonly signal?: AbortSignal;
}

export interface Response {
  /** Where the redirects ended, without credentials. */
  readonly url: string;
  readonly headers: Headers;
  readonly etag?: string;
  readonly notModified: boolean;
  /** The last `Link: <…>; rel="immutable"` on the way. */
  readonly immutableUrl?: string;
  readonly size?: number;
  /** Resumes by itself where it is cut. Read it, or call `discard`. */
  readonly body: AsyncIterable<Uint8Array>;
  discard(): void;
}

/** Sends a request, with redirects and retries. Any final status but 2xx and 304 is an `HttpError`. */
export async function request(
  address: string,
  context: Context,
  options: RequestOptions = {},
): Promise<Response> {
  const url = parseUrl(address);
  if (url.protocol === "file:") return readFileUrl(url, options);
  const { transfer } = await import("./transfer.ts");
  return transfer(url, context, options);
}

/** A GET whose body is shown to the user as a download. */
export async function download(
  address: string,
  context: Context,
  options: RequestOptions = {},
): Promise<Response> {
  const progress = context.events.start({ kind: "download", url: showUrl(address) });
  const response = await request(address, context, options).catch((error: unknown) => {
    progress.stop(false);
    throw error;
  });
  if (response.notModified) {
    progress.stop(true);
    return response;
  }
  const discard = (): void => {
    response.discard();
    progress.stop(true);
  };
  return { ...response, body: reportBytes(response.body, () => progress, response.size), discard };
}

/** Whether a request failed because there is no such file. */
export function isNotFound(error: unknown): boolean {
  if (error instanceof HttpError) return error.status === 404 || error.status === 410;
  return error instanceof FirnError && error.code === "file-not-found";
}
