// Requests straight to a server, with Node's own client. undici would spend 0.3 s of processor time on
// compiling itself and its parser.
import type { ClientRequest, IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { pipeline } from "node:stream";
import type { Pool, PoolOptions } from "./connections.ts";

/** A connection is dropped after this long unused, before most servers would do it in the midst of a request. */
const idleMs = 4000;

export async function directPool(
  secure: boolean,
  { connections, connectTimeout, tls }: PoolOptions,
): Promise<Pool> {
  const client = secure ? await import("node:https") : await import("node:http");
  const sockets = { autoSelectFamily: true, highWaterMark: 512 * 1024, ...(secure && tls) };
  const agent = new client.Agent({ keepAlive: true, maxSockets: connections, timeout: idleMs, ...sockets });
  return ({ url, method, headers, body, signal, patience }) =>
    new Promise((resolve, reject) => {
      const request = client.request(url.origin, {
        agent,
        path: url.pathname + url.search,
        method,
        headers,
        signal,
      });
      request.on("socket", (socket) =>
        limitConnecting(request, socket, secure, connectTimeout, () =>
          limitSilence(request, socket, patience),
        ),
      );
      request.on("response", (response) =>
        resolve({ status: response.statusCode!, headers: response.headers, body: response }),
      );
      request.on("error", reject);
      // An answer that switches to another protocol ends the request with no error.
      request.on("close", () => reject(failure("ECONNRESET")));
      if (body === undefined || body instanceof Uint8Array) request.end(body);
      else pipeline(body, request, (error) => error && reject(error));
    });
}

function limitConnecting(
  request: ClientRequest,
  socket: Socket,
  secure: boolean,
  limit: number,
  then: () => void,
): void {
  if (!socket.connecting) return then();
  const timer = limit > 0 ? setTimeout(() => request.destroy(failure("ETIMEDOUT")), limit) : undefined;
  socket.once("close", () => clearTimeout(timer));
  socket.once(secure ? "secureConnect" : "connect", () => {
    clearTimeout(timer);
    then();
  });
}

function limitSilence(request: ClientRequest, socket: Socket, patience: number): void {
  let response: IncomingMessage | undefined;
  request.once("response", (received) => (response = received));
  const expire = (): void => {
    if (response === undefined) request.destroy(failure("FIRN_NO_ANSWER"));
    // While the reader is behind, the silence is not the server's.
    else if (response.complete || response.readableLength > 0) socket.setTimeout(patience);
    else response.destroy(failure("FIRN_STALLED"));
  };
  socket.setTimeout(patience).on("timeout", expire);
  request.once("close", () => socket.off("timeout", expire));
}

function failure(code: string): Error {
  return Object.assign(new Error(code), { code });
}
