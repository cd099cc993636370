import { type IncomingMessage, request as startRequest } from "node:http";
import type { Socket } from "node:net";
import { Readable } from "node:stream";
import { maxHeaderSize, type Protocol } from "./protocol.ts";

/** Such as 103 Early Hints. They come before the real answer, and are of no use here. */
const interimAnswers = /^(?:HTTP\/\S+ 10[^1][^]*?\n\r?\n)*/;

export function speakHttp1(socket: Socket): Protocol {
  return {
    capacity: () => (socket.readable && socket.writable ? 1 : 0),
    close: () => void socket.destroy(),
    start({ method, host, target, headers }, listener) {
      let response: IncomingMessage | undefined;
      tidyNextHead(socket);
      const request = startRequest({
        createConnection: () => socket,
        method,
        path: target,
        headers: { host, ...headers, connection: "keep-alive" },
        maxHeaderSize,
        // Strictness protects a server that passes requests on. A client has to take what curl takes.
        insecureHTTPParser: true,
      });
      request.on("response", (message) => {
        response = message;
        listener.answer(message.statusCode!, message.headers, message);
      });
      request.on("error", (error) => response?.complete || listener.fail(error));
      return {
        request,
        // An answer that has all arrived need not cost the connection.
        cancel: () =>
          void (response?.complete && request.writableFinished ? response.resume() : request.destroy()),
      };
    },
  };
}

/** Even at its most lenient, Node's parser refuses some headers that curl takes. This mends them on their way in. */
function tidyNextHead(socket: Socket): void {
  const push = Readable.prototype.push.bind(socket);
  let received: Buffer = Buffer.alloc(0);
  socket.push = (chunk: Buffer | null) => {
    if (chunk) received = received.length > 0 ? Buffer.concat([received, chunk]) : chunk;
    const whole = received.toString("latin1", 0, maxHeaderSize);
    const text = whole.replace(interimAnswers, "");
    received = received.subarray(whole.length - text.length);
    const end = text.search(/\n\r?\n/);
    if (chunk && end < 0 && received.length <= maxHeaderSize) return true;
    socket.push = push;
    const head = text.slice(0, end + 1);
    const tidied = tidyHead(head);
    const wantsMore = push(
      tidied === head ? received : Buffer.concat([Buffer.from(tidied, "latin1"), received.subarray(end + 1)]),
    );
    return chunk ? wantsMore : push(null);
  };
}

/** Drops the lines that are no headers, and a length that is repeated or that chunks overrule. */
function tidyHead(head: string): string {
  const [status = "", ...lines] = head.replace(/\r?\n[ \t]+/g, " ").split(/(?<=\n)/);
  const isChunked = /^transfer-encoding *:.*chunked/im.test(head);
  const lengths = new Set<string>();
  const fields = lines.map((line) => {
    const [, name, value = ""] = /^([\w!#$%&'*+.^`|~-]+)[ \t]*:(.*)$/s.exec(line) ?? [];
    if (name?.toLowerCase() !== "content-length") return name ? `${name}:${value}` : "";
    const fresh = value
      .split(",")
      .map((length) => length.trim())
      .filter((length) => !lengths.has(length) && lengths.add(length));
    return isChunked ? "" : fresh.map((length) => `${name}: ${length}\r\n`).join("");
  });
  return status + fields.join("");
}
