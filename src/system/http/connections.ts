// The pools of connections. Idle ones do not keep the process alive, so nobody has to close them.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Dispatcher } from "undici";
import Agent from "undici/lib/dispatcher/agent.js";
import { remember } from "../concurrency.ts";
import type { Context } from "../context.ts";
import { FirnError, toFirnError } from "../errors.ts";
import type { RequestOptions } from "./index.ts";
import { proxyFor } from "./proxies.ts";

const pools = new Map<string, Promise<Dispatcher>>();

/** The pool for a URL, shared by all requests with the same proxy, certificates and limits. */
export function poolFor(
  url: URL,
  context: Context,
  identity: RequestOptions["identity"],
): Promise<Dispatcher> {
  const { settings } = context;
  const proxy = proxyFor(url, context.env);
  const secure = url.protocol === "https:" || proxy?.protocol === "https:";
  const bundle = secure ? settings["ssl-cert-file"] : "";
  const connections = settings["http-connections"] || undefined;
  const timeout = settings["connect-timeout"] * 1000;
  const key = JSON.stringify([proxy, bundle, identity, connections, timeout]);
  return remember(pools, key, async () => {
    const ca = readPem(bundle, "the CA bundle", context);
    const connect = {
      timeout,
      ca,
      autoSelectFamily: true,
      cert: readPem(identity?.certificate, "the client certificate", context),
      key: readPem(identity?.key ?? identity?.certificate, "the client's key", context),
    };
    if (!proxy) return new Agent({ connections, connect });
    const { ProxyAgent } = await import("undici");
    // Most proxies refuse to tunnel to port 80, so plain HTTP is forwarded.
    return new ProxyAgent({
      uri: proxy.href,
      connections,
      requestTls: connect,
      proxyTls: { timeout, ca },
      proxyTunnel: false,
    });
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
