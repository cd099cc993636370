// Requests through a proxy, which Node's own client knows nothing of.
import type { Pool, PoolOptions } from "./connections.ts";

export async function proxiedPool(
  proxy: URL,
  { connections, connectTimeout: timeout, tls }: PoolOptions,
): Promise<Pool> {
  const { ProxyAgent } = await import("undici");
  const agent = new ProxyAgent({
    uri: proxy.href,
    connections,
    requestTls: { timeout, autoSelectFamily: true, ...tls },
    proxyTls: { timeout, ca: tls.ca },
    // Most proxies refuse to tunnel to port 80, so plain HTTP is forwarded.
    proxyTunnel: false,
  });
  return async ({ url, stallTimeout, ...message }) => {
    const { statusCode, headers, body } = await agent.request({
      ...message,
      origin: url.origin,
      path: url.pathname + url.search,
      headersTimeout: stallTimeout,
      bodyTimeout: stallTimeout,
      highWaterMark: 512 * 1024,
    });
    return { status: statusCode, headers, body };
  };
}
