import { type ClientHttp2Stream, connect, constants } from "node:http2";
import type { Socket } from "node:net";
import { errnoOf } from "../../errors.ts";
import { fault } from "../failures.ts";
import { maxHeaderSize, type Protocol } from "./protocol.ts";

const { NGHTTP2_CANCEL, NGHTTP2_HTTP_1_1_REQUIRED, NGHTTP2_PROTOCOL_ERROR } = constants;

/** What a server may send ahead of one reader. The protocol's 64 KiB would allow 1.3 MB/s at 50 ms. */
const streamWindow = 4 << 20;
const connectionWindow = 64 << 20;

/** What the connections to one server learn of it. */
export interface Http2Server {
  /** How many requests it takes at once on a connection. */
  streams: number;
  /** False once it has asked for HTTP/1.1, or has broken the rules of HTTP/2. */
  isFit: boolean;
}

export function speakHttp2(socket: Socket, server: Http2Server): Protocol {
  const session = connect("https://localhost", {
    createConnection: () => socket,
    settings: { enablePush: false, initialWindowSize: streamWindow, maxHeaderListSize: maxHeaderSize },
    // In megabytes. The windows bound the memory already, and Node's limit of 10 would refuse new streams.
    maxSessionMemory: 1024,
    maxHeaderListPairs: 4096,
  });
  session.setLocalWindowSize(connectionWindow);
  const judge = (code: number | undefined): void => {
    if (code === NGHTTP2_HTTP_1_1_REQUIRED || code === NGHTTP2_PROTOCOL_ERROR) server.isFit = false;
  };
  session.on("goaway", judge);
  session.on("error", (error) => errnoOf(error) === "ERR_HTTP2_ERROR" && judge(NGHTTP2_PROTOCOL_ERROR));
  session.on("remoteSettings", ({ maxConcurrentStreams }) => (server.streams = maxConcurrentStreams || 1));
  return {
    capacity: () => (session.closed || session.destroyed || !server.isFit ? 0 : server.streams),
    close: () => session.destroy(),
    start({ method, host, target, headers: given }, listener) {
      // A Host header may not differ from the authority.
      const { host: authority = host, ...headers } = given;
      const stream = session.request(
        { ":method": method, ":scheme": "https", ":authority": authority, ":path": target, ...headers },
        { endStream: headers["content-length"] === undefined },
      );
      const wasCut = watchEnd(stream);
      stream.on("response", ({ ":status": status, ...rest }) => {
        // Where there is a length, the connection checks that.
        const check = (): unknown =>
          !rest["content-length"] && wasCut() && listener.fail(fault("ECONNRESET"));
        stream.on("end", check).on("close", check);
        listener.answer(status!, rest, stream);
      });
      stream.on("error", (error: Error) => {
        judge(stream.rstCode);
        listener.fail(error);
      });
      return {
        request: stream,
        cancel() {
          stream.close(NGHTTP2_CANCEL);
          stream.destroy();
        },
      };
    },
  };
}

/**
 * Node ends a stream that was reset, or whose connection was lost, as if it were whole. The one difference is
 * that such a stream is closed before its end is pushed.
 */
function watchEnd(stream: ClientHttp2Stream): () => boolean | undefined {
  let wasCut: boolean | undefined;
  const push = stream.push.bind(stream);
  stream.push = (chunk: Buffer | null) => {
    if (chunk === null) wasCut ??= stream.closed;
    return push(chunk);
  };
  return () => wasCut;
}
