// The pools of connections. Idle ones do not keep the process alive, so nobody has to close them.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Readable } from "node:stream";
import { remember } from "../concurrency.ts";
import type { Context } from "../context.ts";
import { FirnError, toFirnError } from "../errors.ts";
import { directPool } from "./direct.ts";
import type { Headers, RequestOptions } from "./index.ts";
import { proxyFor } from "./proxies.ts";

export interface PoolOptions {
  /** Undefined for no limit. */
  readonly connections: number | undefined;
  /** In milliseconds, as all times here. 0 is for ever. */
  readonly connectTimeout: number;
  readonly tls: Readonly<Record<"ca" | "cert" | "key", Buffer | undefined>>;
}

export interface Message {
  readonly url: URL;
  readonly method: NonNullable<RequestOptions["method"]>;
  readonly headers: Headers;
  readonly body: Uint8Array | Readable | undefined;
  readonly signal: AbortSignal | undefined;
  /** How long the server may stay silent. */
  readonly stallTimeout: number;
}

export interface Reply {
  readonly status: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body: Readable;
}

export type Pool = (message: Message) => Promise<Reply>;

const pools = new Map<string, Promise<Pool>>();

/** The pool for a URL, shared by all requests with the same proxy, certificates and limits. */
export function poolFor(url: URL, context: Context, identity: RequestOptions["identity"]): Promise<Pool> {
  const { settings } = context;
  const proxy = proxyFor(url, context.env);
  const secure = url.protocol === "https:" || proxy?.protocol === "https:";
  const bundle = secure ? settings["ssl-cert-file"] : "";
  const connections = settings["http-connections"] || undefined;
  const connectTimeout = settings["connect-timeout"] * 1000;
  const key = JSON.stringify([proxy, secure, bundle, identity, connections, connectTimeout]);
  return remember(pools, key, async () => {
    const tls = {
      ca: readPem(bundle, "the CA bundle", context),
      cert: readPem(identity?.certificate, "the client certificate", context),
      key: readPem(identity?.key ?? identity?.certificate, "the client's key", context),
    };
    const options = { connections, connectTimeout, tls };
    return proxy ? (await import("./proxied.ts")).proxiedPool(proxy, options) : directPool(secure, options);
  });
}

function readPem(path: string | undefined, what: string, { cwd }: Context): Buffer | undefined {
  if (!path) return undefined;
  try {
    return readFileSync(resolve(cwd, path));
  } catch (error) {
    // Not "file-not-found", which callers take to be about the URL.
    throw new FirnError("invalid-setting", toFirnError(error, `read ${what} '${path}'`).message, {
      cause: error,
    });
  }
}
