// The connections to one server, and the requests that wait for room on them.
import type { Socket } from "node:net";
import { remember } from "../../concurrency.ts";
import type { Context } from "../../context.ts";
import { secureContextFor, trustKey } from "./certificates.ts";
import { Connection } from "./connection.ts";
import { isDropped, isRefusedStream } from "../failures.ts";
import { speakHttp1 } from "./http1.ts";
import type { Http2Server } from "./http2.ts";
import type { Protocol } from "./protocol.ts";
import { proxyFor } from "./proxies.ts";
import type { Message, Reply } from "./round-trip.ts";
import { isForwarded, openSocket, proxyHeaders, type Route } from "./sockets.ts";
import type { RequestOptions } from "../types.ts";
import { endpointOf } from "../urls.ts";

const pools = new Map<string, Promise<Pool>>();

/** The pool for a URL, shared by all requests with the same origin, proxy, certificates and limits. */
export function poolFor(url: URL, context: Context, options: RequestOptions): Promise<Pool> {
  const { settings, env } = context;
  const { identity } = options;
  const proxy = proxyFor(url, env);
  const isUnverified = options.isUnverified?.(url);
  const { http2, "http-connections": limit, "connect-timeout": connectTimeout } = settings;
  const key = [url.origin, proxy, trustKey(context, identity), isUnverified, http2, limit, connectTimeout];
  return remember(pools, JSON.stringify(key), async () => {
    const tls = url.protocol === "https:" ? await secureContextFor(context, identity) : undefined;
    const proxyTls = proxy?.scheme === "https" ? await secureContextFor(context) : undefined;
    const route = { ...endpointOf(url), proxy, tls, proxyTls, isUnverified, connectTimeout };
    return new Pool(url.origin, route, limit || Infinity, http2 && tls !== undefined);
  });
}

interface Waiter {
  start(connection: Connection): void;
  fail(error: unknown): void;
}

const mostResends = 10;

export class Pool {
  private readonly connections = new Set<Connection>();
  private readonly opening = new Set<AbortController>();
  private readonly waiting = new Set<Waiter>();
  private readonly http2: Http2Server;

  constructor(
    private readonly origin: string,
    readonly route: Route,
    private readonly limit: number,
    offersHttp2: boolean,
  ) {
    // RFC 9113 recommends that servers allow at least 100.
    this.http2 = { streams: 100, isFit: offersHttp2 };
  }

  async send(given: Message): Promise<Reply> {
    const message = isForwarded(this.route) ? this.forProxy(given) : given;
    for (let resends = 0; ; resends++) {
      const { connection, reply } = await this.enqueue(message);
      const wasFit = this.http2.isFit;
      try {
        return await reply;
      } catch (error) {
        // A server may end a connection that has served it long enough just as a request sets out on it.
        const isBadLuck = connection.hasAnswered || isRefusedStream(error) || wasFit !== this.http2.isFit;
        if (!isDropped(error) || !isBadLuck || resends === mostResends) throw error;
      }
    }
  }

  private forProxy(message: Message): Message {
    const headers = { ...message.headers, ...proxyHeaders(this.route.proxy!) };
    return { ...message, headers, target: this.origin + message.target };
  }

  private enqueue(message: Message): Promise<{ connection: Connection; reply: Promise<Reply> }> {
    const { signal } = message;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const leave = (): void => {
        this.waiting.delete(waiter);
        signal.removeEventListener("abort", abort);
      };
      const abort = (): void => {
        waiter.fail(signal.reason);
        queueMicrotask(() => this.dispatch());
      };
      const waiter: Waiter = {
        start: (connection) => (leave(), resolve({ connection, reply: connection.send(message) })),
        fail: (error) => (leave(), reject(error)),
      };
      signal.addEventListener("abort", abort);
      this.waiting.add(waiter);
      this.dispatch();
    });
  }

  /** Starts the requests that there is room for, and opens connections for the rest. */
  private dispatch(): void {
    const { connections, opening, waiting } = this;
    for (const connection of connections) {
      for (const waiter of waiting) {
        if (connection.load >= connection.capacity) break;
        waiter.start(connection);
      }
      if (connection.load === 0 && connection.capacity === 0) connections.delete(connection);
    }
    // With HTTP/2, the first may do for all.
    const wanted = Math.min(waiting.size, this.http2.isFit ? 1 : Infinity, this.limit - connections.size);
    while (opening.size < wanted) void this.open();
    if (waiting.size > 0 || [...connections].some(({ load }) => load > 0)) return;
    // They would keep the process alive.
    for (const attempt of opening) attempt.abort();
    opening.clear();
  }

  private async open(): Promise<void> {
    const attempt = new AbortController();
    this.opening.add(attempt);
    try {
      const protocols = this.http2.isFit ? ["h2", "http/1.1"] : ["http/1.1"];
      const socket = await openSocket(this.route, protocols, attempt.signal);
      this.connections.add(new Connection(socket, await this.protocolOn(socket), () => this.dispatch()));
    } catch (error) {
      // Where no connection can be made, the requests do not each wait their turn to learn that.
      const failed = [...this.waiting].slice(0, this.connections.size > 0 ? 1 : undefined);
      if (!attempt.signal.aborted) for (const waiter of failed) waiter.fail(error);
    }
    this.opening.delete(attempt);
    this.dispatch();
  }

  private async protocolOn(socket: Socket): Promise<Protocol> {
    if ("alpnProtocol" in socket && socket.alpnProtocol === "h2")
      return (await import("./http2.ts")).speakHttp2(socket, this.http2);
    this.http2.isFit = false;
    return speakHttp1(socket);
  }
}
