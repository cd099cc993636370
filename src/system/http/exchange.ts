// One attempt at a request: credentials, redirects and the status.
import { STATUS_CODES, validateHeaderName, validateHeaderValue } from "node:http";
import type { Context } from "../context.ts";
import { FirnError } from "../errors.ts";
import { firnVersion, nixVersion } from "../installation.ts";
import { peekBytes } from "../streams.ts";
import { acceptedEncodings, decode, encodingsOf } from "./encodings.ts";
import { escapeBytes, ExactUrl } from "./exact-url.ts";
import { HttpError, NetworkError, proxyLoginHint } from "./failures.ts";
import { authorizationFor, netrcPath } from "./netrc.ts";
import { poolFor } from "./connections/pool.ts";
import type { Reply } from "./connections/round-trip.ts";
import { isForwarded } from "./connections/sockets.ts";
import type { Headers, RequestOptions } from "./types.ts";
import { isLoopback, isTransferable, resourceOf, showUrl } from "./urls.ts";

/** Its body has any content encoding undone. */
export interface Answer extends Reply {
  readonly url: ExactUrl;
  readonly isEncoded: boolean;
  readonly immutableUrl?: string;
}

const maxRedirects = 20;
/** As in Nix. With any other, such as 202, the body is not the file. */
const statusesWithFile = [200, 201, 204, 206];
/** HTTP/2 forbids these, and in HTTP/1.1 they are the connection's own business. */
const connectionHeaders = /^(connection|keep-alive|proxy-connection|te|transfer-encoding|upgrade)$/;
let userAgent: string | undefined;

const isRead = ({ method = "GET" }: RequestOptions): boolean => method === "GET" || method === "HEAD";

/** What a request tries to do, for errors: "download 'URL'". */
export function describeRequest(url: URL, options: RequestOptions): string {
  return `${isRead(options) ? "download" : "upload to"} '${showUrl(url)}'`;
}

export async function exchange(first: ExactUrl, context: Context, options: RequestOptions): Promise<Answer> {
  const attempt = describeRequest(first, options);
  let url = first;
  let { signer } = options;
  let immutableUrl: string | undefined;
  for (let redirects = 0; redirects <= maxRedirects; redirects++) {
    if (context.settings.offline && !isLoopback(url)) {
      throw new FirnError("offline", `cannot ${attempt}: Firn is offline`, { hint: "run without --offline" });
    }
    const answer = await send(
      url,
      headersFor(url, first, context, { ...options, signer }),
      context,
      options,
    ).catch((error) => {
      throw explain(error, url.host === first.host ? attempt : `${attempt} from '${url.host}'`, options);
    });
    const { status, headers } = answer;
    immutableUrl = immutableLink(headers, url) ?? immutableUrl;
    if (isSuccess(status, url, options)) return { ...answer, immutableUrl };

    const body = await readStart(answer);
    // A 303 asks for a GET, which cannot stand in for an upload.
    const isRedirect = status >= 300 && status < 400 && (status !== 303 || isRead(options));
    if (!isRedirect || headers.location === undefined) {
      const message = `cannot ${attempt}: HTTP error ${status} ${STATUS_CODES[status] ?? ""}`.trimEnd();
      throw new HttpError(message, { status, headers, body }, hintFor(status, url, context));
    }
    const location = escapeBytes(headers.location.trim());
    const next = ExactUrl.resolve(location, url);
    if (!next || !isTransferable(next))
      throw new FirnError("http-error", `cannot ${attempt}: it redirects to '${showUrl(location)}'`);
    signer = signer?.after({ status, headers, body }, url, next);
    url = next;
  }
  throw new FirnError("http-error", `cannot ${attempt}: it redirects more than ${maxRedirects} times`);
}

/** Turns what a socket threw into an error for the user. */
export function explain(error: unknown, attempt: string, { signal }: RequestOptions): unknown {
  if (signal?.aborted) return signal.reason;
  return error instanceof FirnError ? error : new NetworkError(attempt, error);
}

/** The ETag of the copy at hand, if this URL gave it. */
export function etagFor(url: URL, { version }: RequestOptions): string | undefined {
  return version && version.resource === resourceOf(url) ? version.etag : undefined;
}

function isSuccess(status: number, url: URL, options: RequestOptions): boolean {
  if (status === 304) return etagFor(url, options) !== undefined;
  return isRead(options) ? statusesWithFile.includes(status) : status >= 200 && status < 300;
}

function hintFor(status: number, url: URL, context: Context): string | undefined {
  if (status === 401) return `put a login for '${url.hostname}' in ${netrcPath(context)}`;
  if (status === 407) return proxyLoginHint;
  return status === 511 ? "a captive portal wants you to sign in; open any page in a browser" : undefined;
}

/** A bucket cannot send `Link`, so Nix also takes the header from an object's metadata. */
function immutableLink(headers: Headers, url: ExactUrl): string | undefined {
  const links = `${headers.link ?? ""}, ${headers["x-amz-meta-link"] ?? ""}`;
  const link = /<([^>]*)>[^<]*;\s*rel\s*=\s*(?:"(?:[^"]*\s)?)?immutable(?![\w.-])/i.exec(links)?.[1];
  // One with a scheme is a flake reference, and is locked as it stands.
  return link && (URL.canParse(link) ? link : ExactUrl.resolve(escapeBytes(link), url)?.exact);
}

async function send(
  url: ExactUrl,
  headers: Headers,
  context: Context,
  options: RequestOptions,
): Promise<Answer> {
  const { method = "GET", body, signal = context.signal } = options;
  const { "stalled-download-timeout": stall, "connect-timeout": connect } = context.settings;
  const stallTimeout = options.shortTimeout ? Math.min(stall || connect, connect || stall) : stall;
  for (const [name, value] of Object.entries(headers)) {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  }
  const pool = await poolFor(url, context, options);
  const message = { method, host: url.host, target: url.target, headers, body, signal, stallTimeout };
  // A web proxy is asked for an `ftp://` URL in HTTP.
  const reply = await (url.protocol === "ftp:" && !isForwarded(pool.route)
    ? (await import("./connections/ftp.ts")).sendOverFtp(pool.route, message, describeRequest(url, options))
    : pool.send(message));
  const encodings = encodingsOf(reply.headers);
  const isEncoded = encodings.length > 0;
  return {
    ...reply,
    url,
    isEncoded,
    body: isEncoded ? decode(reply.body, encodings, showUrl(url)) : reply.body,
  };
}

function headersFor(url: URL, first: URL, context: Context, options: RequestOptions): Headers {
  const { body, method = "GET", signer, isPresigned } = options;
  const upgraded = url.protocol === "https:" && url.host === first.host;
  const atHome = url.origin === first.origin || upgraded;
  const headers: Record<string, string> = isRead(options) ? { "accept-encoding": acceptedEncodings } : {};
  for (const [given, value] of Object.entries(options.headers ?? {})) {
    const name = given.toLowerCase();
    if (connectionHeaders.test(name)) continue;
    if (atHome || signer || /^(accept|content-|range$)/.test(name)) headers[name] = value.trim();
  }
  const etag = etagFor(url, options);
  if (etag) headers["if-none-match"] = etag;
  if (body || method === "POST")
    headers["content-length"] = String(body && "open" in body ? body.size : (body?.length ?? 0));
  if (signer) Object.assign(headers, signer.sign(method, url, headers));
  const authorization =
    headers.authorization ??
    (isPresigned ? undefined : authorizationFor(url, atHome ? first : undefined, context));
  userAgent ??= `Firn/${firnVersion()} Nix/${nixVersion}`;
  return { "user-agent": userAgent, accept: "*/*", ...headers, ...(authorization && { authorization }) };
}

/** Reads a short body to its end, which keeps the connection open, and gives up on a long one. */
async function readStart({ body, discard }: Answer): Promise<string> {
  try {
    return (await peekBytes(body, 16 * 1024)).start.toString();
  } catch {
    return "";
  } finally {
    discard();
  }
}
