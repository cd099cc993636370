import type { ByteStream } from "../text/bytes.ts";

/** Names are in lower case. */
export type Headers = Readonly<Record<string, string>>;

export type Method = "GET" | "HEAD" | "PUT" | "POST" | "DELETE";

/** A body that can be sent again. */
export type Upload = Uint8Array | { readonly size: number; open(): ByteStream };

/** Files with a client certificate and its key. */
export interface Identity {
  readonly certificate: string;
  readonly key?: string;
}

/** An answer that is not the file. */
export interface Refusal {
  readonly status: number;
  readonly headers: Headers;
  /** The start of the response's body. */
  readonly body: string;
}

/** An ETag tells only the versions of one resource apart. A redirect may lead to another that has the same tag. */
export interface Version {
  readonly resource: string;
  readonly etag: string;
}

export interface Signer {
  /** The headers that sign one attempt. */
  sign(method: Method, url: URL, headers: Headers): Headers;
  /** Who signs for the address that a redirect leads to, if anyone does. */
  after(redirect: Refusal, from: URL, to: URL): Signer | undefined;
}

export interface RequestOptions {
  readonly method?: Method;
  /** Any but `accept*`, `content-*` and `range` are dropped at a redirect to another origin. */
  readonly headers?: Headers;
  readonly body?: Upload;
  /** That of a copy at hand. If it is current, the response is `notModified`. */
  readonly version?: Version;
  readonly signer?: Signer;
  /** The URL or the headers prove the right to it, and a bucket refuses a request that has a login as well. */
  readonly isPresigned?: boolean;
  readonly identity?: Identity;
  /** Whether the user has turned the check of certificates off for an address. */
  readonly isUnverified?: (url: URL) => boolean;
  /** Asked after each time-out. By default, there is another attempt. */
  readonly isWorthWaiting?: () => boolean;
  /** For a small file: wait for the answer no longer than for a connection. */
  readonly shortTimeout?: boolean;
  /** The caller checks the body's hash, so a cut download may go on without proof that the file is the same. */
  readonly isHashChecked?: boolean;
  readonly signal?: AbortSignal;
}

export interface Response {
  /** Where the redirects ended, without credentials. */
  readonly url: string;
  readonly headers: Headers;
  readonly version?: Version;
  readonly notModified: boolean;
  /** The last `Link: <…>; rel="immutable"` on the way. */
  readonly immutableUrl?: string;
  readonly size?: number;
  /** Has any content encoding undone, and resumes by itself where it is cut. Read it, or call `discard`. */
  readonly body: AsyncIterable<Uint8Array>;
  discard(): void;
}
