// Requests straight to a server, with Node's own client. undici would spend 0.3 s of processor time on
// compiling itself and its parser.
import type { ClientRequest, IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { pipeline } from "node:stream";
import type { Message, Pool, PoolOptions, Reply } from "./connections.ts";

/** A connection is dropped after this long unused, before most servers would do it in the midst of a request. */
const idleMs = 4000;

export async function directPool(
  secure: boolean,
  { connections, connectTimeout, tls }: PoolOptions,
): Promise<Pool> {
  const client = secure ? await import("node:https") : await import("node:http");
  const sockets = { autoSelectFamily: true, highWaterMark: 512 * 1024, ...(secure && tls) };
  const agent = new client.Agent({ keepAlive: true, maxSockets: connections, timeout: idleMs, ...sockets });
  return async ({ url, method, headers, body, signal, stallTimeout }) => {
    const request = client.request(url.origin, {
      agent,
      path: url.pathname + url.search,
      method,
      headers,
      signal,
    });
    return new Attempt(request, secure, connectTimeout, stallTimeout).send(body);
  };
}

/** One request, from its connection to the end of its answer. */
class Attempt {
  private response?: IncomingMessage;

  constructor(
    private readonly request: ClientRequest,
    private readonly secure: boolean,
    private readonly connectTimeout: number,
    private readonly stallTimeout: number,
  ) {}

  send(body: Message["body"]): Promise<Reply> {
    const { request } = this;
    return new Promise((resolve, reject) => {
      const fail = (error: Error): void => {
        reject(error);
        // A body without a length would otherwise seem to have ended.
        if (this.response?.complete === false) this.response.destroy(error);
      };
      request.on("error", fail);
      // An answer that switches to another protocol ends the request with no error.
      request.on("close", () => this.response ?? reject(failure("ECONNRESET")));
      request.on("socket", (socket) =>
        socket.connecting ? this.limitConnecting(socket) : this.limitSilence(socket),
      );
      request.on("response", (response) => {
        this.response = response;
        // An upload that was answered early would hold its connection for ever.
        response.on("close", () => request.writableFinished || request.destroy());
        resolve({ status: response.statusCode!, headers: response.headers, body: response });
      });
      if (body === undefined || body instanceof Uint8Array) request.end(body);
      else pipeline(body, request, (error) => error && fail(error));
    });
  }

  private limitConnecting(socket: Socket): void {
    let isConnected = false;
    const expire = (): void => afterPolling(() => isConnected || this.request.destroy(failure("ETIMEDOUT")));
    const timer = this.connectTimeout > 0 ? setTimeout(expire, this.connectTimeout) : undefined;
    socket.once("close", () => clearTimeout(timer));
    socket.once(this.secure ? "secureConnect" : "connect", () => {
      isConnected = true;
      clearTimeout(timer);
      this.limitSilence(socket);
    });
  }

  private limitSilence(socket: Socket): void {
    const traffic = (): number => socket.bytesRead + socket.bytesWritten;
    const expire = (before = traffic()): void =>
      afterPolling(() => traffic() === before && this.judgeSilence(socket));
    socket.setTimeout(this.stallTimeout).on("timeout", expire);
    this.request.once("close", () => socket.off("timeout", expire));
  }

  private judgeSilence(socket: Socket): void {
    const { request, response } = this;
    const isReaderBehind = response !== undefined && (response.complete || response.readableLength > 0);
    if (isReaderBehind) socket.setTimeout(this.stallTimeout);
    else if (response) response.destroy(failure("FIRN_STALLED"));
    else request.destroy(failure("FIRN_NO_ANSWER"));
  }
}

/** Timers run before sockets are read. If this process was stopped or busy, the answer may be there already. */
function afterPolling(judge: () => unknown): void {
  setImmediate(judge);
}

function failure(code: string): Error {
  return Object.assign(new Error(code), { code });
}
