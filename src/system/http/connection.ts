// One connection to a server, and each request on it from its first byte to the last of its answer.
import type { IncomingHttpHeaders } from "node:http";
import type { Socket } from "node:net";
import { Readable } from "node:stream";
import { FirnError } from "../errors.ts";
import { limitBytes, regroupBytes, tapBytes } from "../streams.ts";
import { fault } from "./failures.ts";
import type { Protocol, RequestHead } from "./protocol.ts";
import { watchSilence } from "./silence.ts";
import type { Headers, Upload } from "./types.ts";

export interface Message extends RequestHead {
  readonly body: Upload | undefined;
  readonly signal: AbortSignal;
  /** For how many seconds the server may stay silent. 0 is for ever. */
  readonly stallTimeout: number;
}

export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  /** Read it, or call `discard`. */
  readonly body: AsyncIterable<Uint8Array>;
  discard(): void;
}

/** A connection is dropped after this long unused, before a router is likely to have forgotten it. */
const idleMs = 20_000;

export class Connection {
  /** How many requests are under way. */
  load = 0;
  hasAnswered = false;
  /** Goes up with each sign of life. On a slow link, one request may be silent because others fill the line. */
  private traffic = 0;
  /** It has been silent for too long, so it takes no more requests. */
  private isRetired = false;
  private idleTimer?: NodeJS.Timeout;

  /** `onChange` hears when a request or the connection has ended. */
  constructor(
    private readonly socket: Socket,
    private readonly protocol: Protocol,
    private readonly onChange: () => void,
  ) {
    socket.once("close", onChange);
    this.rest();
  }

  get capacity(): number {
    return this.isRetired ? 0 : this.protocol.capacity();
  }

  send(message: Message): Promise<Reply> {
    const { signal } = message;
    return new Promise((resolve, reject) => {
      let state: "asking" | "reading" | "paused" = "asking";
      let failure: unknown;
      const fail = (error: unknown): void => {
        reject((failure ??= error));
        call.cancel();
      };
      const read = async function* (
        this: Connection,
        body: Readable,
        size: number,
      ): AsyncGenerator<Uint8Array> {
        let received = 0;
        try {
          state = "reading";
          for await (const chunk of body as AsyncIterable<Buffer>) {
            this.traffic++;
            received += chunk.length;
            state = "paused";
            yield chunk;
            state = "reading";
          }
          if (failure || received < size) throw fault("ECONNRESET");
        } catch (error) {
          throw failure ?? error;
        } finally {
          // An upload that was answered early would hold its connection for ever.
          call.cancel();
        }
      }.bind(this);
      const call = this.protocol.start(message, {
        fail,
        answer: (status, headers, body) => {
          [state, this.hasAnswered] = ["paused", true];
          this.traffic++;
          // Whoever reads the body gets its errors; until then, one must not end the process.
          body.on("error", () => {});
          const size = message.method === "HEAD" || status === 204 ? 0 : Number(headers["content-length"]);
          resolve({ status, headers: flatten(headers), body: read(body, size), discard: call.cancel });
        },
      });

      let seen = this.traffic;
      const isAlive = (): boolean => seen !== (seen = this.traffic) || state === "paused";
      const endWatch = watchSilence(message.stallTimeout, isAlive, () => {
        this.isRetired = true;
        fail(fault(state === "asking" ? "FIRN_NO_ANSWER" : "FIRN_STALLED"));
      });
      const abort = (): void => fail(signal.reason);
      signal.addEventListener("abort", abort);
      this.occupy();
      call.request.once("close", () => {
        if (state === "asking") reject(fault("ECONNRESET"));
        endWatch();
        signal.removeEventListener("abort", abort);
        this.release();
      });
      if (!message.body) return void call.request.end();
      const upload = Readable.from(
        tapBytes(chunksOf(message.body), () => this.traffic++),
        { objectMode: false },
      );
      call.request.once("close", () => upload.destroy());
      upload.on("error", fail).pipe(call.request);
    });
  }

  private occupy(): void {
    this.load++;
    clearTimeout(this.idleTimer);
    this.socket.ref();
  }

  private release(): void {
    if (--this.load === 0) this.rest();
    // Node is done with the socket only after it has told of the request's end.
    queueMicrotask(this.onChange);
  }

  /** An idle connection does not keep the process alive, so nobody has to close it. */
  private rest(): void {
    if (this.isRetired) return this.protocol.close();
    this.socket.unref();
    this.idleTimer = setTimeout(() => this.protocol.close(), idleMs).unref();
  }
}

function flatten(headers: IncomingHttpHeaders): Headers {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, [value].flat().join(", ")]),
  );
}

/** After too few bytes the server would wait for more, and too many would spoil the next request. */
async function* chunksOf(upload: Upload): AsyncGenerator<Uint8Array> {
  // In pieces, so that a slow upload is seen to get on.
  if (!("open" in upload)) return yield* regroupBytes([upload], 64 * 1024);
  const { size } = upload;
  const changed = (): Error =>
    new FirnError("io", `an upload does not have the ${size} bytes that it announced`);
  let sent = 0;
  yield* tapBytes(limitBytes(upload.open(), size, changed), (chunk) => (sent += chunk.length));
  if (sent < size) throw changed();
}
