// The way to a server: straight or through a proxy, and then TLS.
import { once, setMaxListeners } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { isIP, type Socket } from "node:net";
import type { SecureContext } from "node:tls";
import { fault, ProxyFault } from "../failures.ts";
import { type Proxy, showProxy } from "./proxies.ts";
import { watchSilence } from "./stall-timeout.ts";
import { addressesOf, connectTcp, type Endpoint } from "./tcp.ts";
import type { Headers } from "../types.ts";
import { authorityOf, basicAuthorization } from "../urls.ts";

export interface Route extends Endpoint {
  readonly proxy?: Proxy;
  /** For the server and for the proxy, where each speaks TLS. */
  readonly tls?: SecureContext;
  readonly proxyTls?: SecureContext;
  /** The server's certificate is not checked. */
  readonly isUnverified?: boolean;
  /** In seconds, for all the steps together. 0 is for ever. */
  readonly connectTimeout: number;
}

/** `protocols` are offered to a server that speaks TLS. */
export async function openSocket(route: Route, protocols: string[], cancel: AbortSignal): Promise<Socket> {
  const { proxy, tls } = route;
  const timeout = new AbortController();
  const signal = AbortSignal.any([cancel, timeout.signal]);
  setMaxListeners(0, signal);
  let isReached = false;
  const expire = (): void => timeout.abort(fault(isReached ? "FIRN_NO_ANSWER" : "ETIMEDOUT"));
  const endWatch = watchSilence(route.connectTimeout, () => false, expire);
  const connect = async (): Promise<Socket> => {
    const socket = await (proxy ? throughProxy(route, proxy, signal) : connectTcp(route, signal));
    isReached = true;
    return tls ? startTls(socket, route, tls, protocols) : socket;
  };
  try {
    // The look-up of a name cannot be ended, only left behind.
    return await Promise.race([connect(), once(signal, "abort").then(() => Promise.reject(signal.reason))]);
  } catch (error) {
    const cause: unknown = signal.aborted ? signal.reason : error;
    timeout.abort();
    throw proxy && !isReached ? new ProxyFault(showProxy(proxy), cause) : cause;
  } finally {
    endWatch();
  }
}

/** Most web proxies refuse to tunnel to port 80, so plain HTTP is handed to them a request at a time. */
export function isForwarded({ proxy, tls }: Route): boolean {
  return !tls && (proxy?.scheme === "http" || proxy?.scheme === "https");
}

export function proxyHeaders({ login }: Proxy): Headers {
  return login ? { "proxy-authorization": basicAuthorization(login.user, login.password) } : {};
}

async function throughProxy(route: Route, proxy: Proxy, signal: AbortSignal): Promise<Socket> {
  const plain = await connectTcp(proxy, signal);
  if (proxy.scheme.startsWith("socks")) return socksTunnel(plain, route, proxy);
  const socket = route.proxyTls ? await startTls(plain, proxy, route.proxyTls, ["http/1.1"]) : plain;
  return isForwarded(route) ? socket : httpTunnel(socket, route, proxy);
}

async function httpTunnel(socket: Socket, server: Endpoint, proxy: Proxy): Promise<Socket> {
  const path = authorityOf(server);
  const headers = { host: path, connection: "keep-alive", ...proxyHeaders(proxy) };
  const asking = request({
    method: "CONNECT",
    path,
    headers,
    insecureHTTPParser: true,
    createConnection: () => socket,
  });
  const [{ statusCode = 0 }] = (await once(asking.end(), "connect")) as [IncomingMessage];
  if (statusCode >= 200 && statusCode < 300) return socket;
  throw Object.assign(new Error(`HTTP error ${statusCode}`), { status: statusCode });
}

async function socksTunnel(socket: Socket, { host, port }: Endpoint, proxy: Proxy): Promise<Socket> {
  const { SocksClient } = await import("socks");
  const { scheme, login } = proxy;
  // These two schemes ask for names to be looked up here. One that is unknown here may be known to the proxy.
  const addresses = scheme === "socks4" || scheme === "socks5" ? await addressesOf(host).catch(() => []) : [];
  await SocksClient.createConnection({
    command: "connect",
    existing_socket: socket,
    destination: { host: addresses.find(({ family }) => family === 4)?.address ?? host, port },
    proxy: {
      host: proxy.host,
      port: proxy.port,
      type: scheme.startsWith("socks4") ? 4 : 5,
      userId: login?.user,
      password: login?.password,
    },
  });
  return socket;
}

async function startTls(
  socket: Socket,
  { host, isUnverified }: Pick<Route, "host" | "isUnverified">,
  secureContext: SecureContext,
  protocols: string[],
): Promise<Socket> {
  const { connect } = await import("node:tls");
  const servername = isIP(host) ? undefined : host.replace(/\.$/, "");
  const secure = connect({
    socket,
    host,
    servername,
    secureContext,
    ALPNProtocols: protocols,
    rejectUnauthorized: !isUnverified,
  });
  await once(
    secure.on("error", () => {}),
    "secureConnect",
  );
  return secure;
}
