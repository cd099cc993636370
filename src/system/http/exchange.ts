// One attempt at a request: credentials, redirects and the status.
import { STATUS_CODES } from "node:http";
import { Readable } from "node:stream";
import type { Context } from "../context.ts";
import { FirnError } from "../errors.ts";
import { firnVersion, nixVersion } from "../installation.ts";
import { limitBytes, peekBytes, tapBytes } from "../streams.ts";
import { poolFor } from "./connections.ts";
import { HttpError, NetworkError } from "./failures.ts";
import type { Headers, RequestOptions, Upload } from "./index.ts";
import { type Login, netrcPath, readNetrc } from "./netrc.ts";
import { authorizationInUrl, basicAuthorization, isLoopback, showUrl } from "./urls.ts";

export interface Answer {
  readonly url: URL;
  readonly status: number;
  readonly headers: Headers;
  readonly body: Readable;
  readonly immutableUrl?: string;
}

const maxRedirects = 20;
const redirectStatuses = [301, 302, 303, 307, 308];
let userAgent: string | undefined;

/** What a request tries to do, for errors: "download 'URL'". */
export function describeRequest(url: URL, { method = "GET" }: RequestOptions): string {
  return `${method === "GET" || method === "HEAD" ? "download" : "upload to"} '${showUrl(url)}'`;
}

export async function exchange(first: URL, context: Context, options: RequestOptions): Promise<Answer> {
  const attempt = describeRequest(first, options);
  let url = first;
  let immutableUrl: string | undefined;
  for (let redirects = 0; redirects <= maxRedirects; redirects++) {
    if (context.settings.offline && !isLoopback(url)) {
      throw new FirnError("offline", `cannot ${attempt}: Firn is offline`, { hint: "run without --offline" });
    }
    const answer = await send(url, headersFor(url, first, context, options), context, options).catch(
      (error) => {
        throw explain(error, attempt, options);
      },
    );
    const { status, headers } = answer;
    immutableUrl = /<([^>]*)>\s*;\s*rel="?immutable/i.exec(headers.link ?? "")?.[1] ?? immutableUrl;
    if (status < 300 || status === 304) return { ...answer, immutableUrl };

    const text = await readStart(answer.body);
    if (!redirectStatuses.includes(status) || headers.location === undefined) {
      const hint = status === 401 ? `put a login for '${url.hostname}' in ${netrcPath(context)}` : undefined;
      throw new HttpError(attempt, status, STATUS_CODES[status] ?? "", headers, text, hint);
    }
    const next = URL.canParse(headers.location, url.href) ? new URL(headers.location, url) : undefined;
    if (!next || !/^https?:$/.test(next.protocol)) {
      throw new FirnError("http-error", `cannot ${attempt}: it redirects to '${showUrl(headers.location)}'`);
    }
    url = next;
  }
  throw new FirnError("http-error", `cannot ${attempt}: it redirects more than ${maxRedirects} times`);
}

/** Turns what a socket threw into an error for the user. */
export function explain(error: unknown, attempt: string, { signal }: RequestOptions): unknown {
  if (signal?.aborted) return signal.reason;
  return error instanceof FirnError ? error : new NetworkError(attempt, error);
}

async function send(url: URL, headers: Headers, context: Context, options: RequestOptions): Promise<Answer> {
  const { method = "GET", body, signal } = options;
  const stall = context.settings["stalled-download-timeout"];
  const connect = context.settings["connect-timeout"];
  const stallTimeout = options.shortTimeout ? Math.min(stall || connect, connect || stall) : stall;
  const pool = await poolFor(url, context, options.identity);
  const response = await pool({
    url,
    method,
    headers,
    body: body && "open" in body ? Readable.from(whole(body), { objectMode: false }) : body,
    signal,
    stallTimeout: stallTimeout * 1000,
  });
  // Whoever reads the body gets its errors; until then, one must not end the process.
  response.body.on("error", () => {});
  const flat = Object.entries(response.headers).map(([name, value]) => [name, [value].flat().join(", ")]);
  return { url, status: response.status, headers: Object.fromEntries(flat), body: response.body };
}

/** After too few bytes the server would wait for more, and too many would spoil the next request. */
async function* whole(upload: Exclude<Upload, Uint8Array>): AsyncGenerator<Uint8Array> {
  const { size } = upload;
  const changed = (): Error =>
    new FirnError("io", `an upload does not have the ${size} bytes that it announced`);
  let sent = 0;
  yield* tapBytes(limitBytes(upload.open(), size, changed), (chunk) => (sent += chunk.length));
  if (sent < size) throw changed();
}

function headersFor(url: URL, first: URL, context: Context, options: RequestOptions): Headers {
  const { body, method = "GET", sign } = options;
  const upgraded = url.protocol === "https:" && url.host === first.host;
  const atHome = url.origin === first.origin || upgraded;
  const headers: Record<string, string> = {};
  for (const [given, value] of Object.entries(options.headers ?? {})) {
    const name = given.toLowerCase();
    if (atHome || /^(accept|content-|if-|range$)/.test(name)) headers[name] = value;
  }
  if (body) headers["content-length"] = String("open" in body ? body.size : body.length);
  if (atHome && sign) Object.assign(headers, sign(method, url, headers));
  const authorization = headers.authorization ?? authorizationFor(url, atHome ? first : undefined, context);
  userAgent ??= `Firn/${firnVersion()} Nix/${nixVersion}`;
  return { "user-agent": userAgent, accept: "*/*", ...headers, ...(authorization && { authorization }) };
}

const netrcs = new WeakMap<Context, readonly Login[]>();

/** Another origin than `home` gets only what the netrc file has under its own host's name, and only securely. */
function authorizationFor(url: URL, home: URL | undefined, context: Context): string | undefined {
  const inUrl = authorizationInUrl(url) ?? (home && authorizationInUrl(home));
  if (inUrl) return inUrl;
  if (!home && url.protocol !== "https:") return undefined;
  const logins = netrcs.get(context) ?? netrcs.set(context, readNetrc(context)).get(context)!;
  const entry =
    logins.find(({ machine }) => machine === url.hostname.replace(/^\[|\]$/g, "")) ??
    (home && logins.find(({ machine }) => machine === undefined));
  return entry && basicAuthorization(entry.login ?? "", entry.password ?? "");
}

/** Reads a short body to its end, which keeps the connection open, and gives up on a long one. */
async function readStart(body: Readable): Promise<string> {
  try {
    return (await peekBytes(body, 16 * 1024)).start.toString();
  } catch {
    return "";
  } finally {
    body.destroy();
  }
}
