// One request on a connection, from its first byte to the last of its answer.
import type { IncomingHttpHeaders } from "node:http";
import { Readable } from "node:stream";
import { FirnError } from "../../errors.ts";
import { limitBytes, regroupBytes, tapBytes } from "../../streams.ts";
import { fault } from "../failures.ts";
import type { Call, Protocol, RequestHead } from "./protocol.ts";
import { watchSilence } from "./stall-timeout.ts";
import type { Headers, Upload } from "../types.ts";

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

/** What the requests on one connection share. */
export interface ConnectionState {
  /** Goes up with each sign of life. On a slow link, one request may be silent because others fill the line. */
  traffic: number;
  hasAnswered: boolean;
  hasStalled: boolean;
}

export class RoundTrip {
  readonly reply: Promise<Reply>;
  private resolve!: (reply: Reply) => void;
  private reject!: (error: unknown) => void;
  private readonly call: Call;
  /** While it is `paused`, the reader is behind, so the server is not to blame for any silence. */
  private state: "asking" | "reading" | "paused" = "asking";
  private failure: unknown;

  /** Sends the message. `onEnd` hears when the connection has room for another. */
  constructor(
    private readonly message: Message,
    protocol: Protocol,
    private readonly connection: ConnectionState,
    onEnd: () => void,
  ) {
    const { signal, body } = message;
    this.reply = new Promise((resolve, reject) => ([this.resolve, this.reject] = [resolve, reject]));
    this.call = protocol.start(message, { answer: this.answer.bind(this), fail: this.fail.bind(this) });
    const endWatch = this.watch();
    const abort = (): void => this.fail(signal.reason);
    signal.addEventListener("abort", abort);
    this.call.request.once("close", () => {
      if (this.state === "asking") this.reject(fault("ECONNRESET"));
      endWatch();
      signal.removeEventListener("abort", abort);
      onEnd();
    });
    if (body) this.upload(body);
    else this.call.request.end();
  }

  private upload(body: Upload): void {
    const chunks = tapBytes(chunksOf(body), () => this.connection.traffic++);
    const source = Readable.from(chunks, { objectMode: false });
    this.call.request.once("close", () => source.destroy());
    source.on("error", (error) => this.fail(error)).pipe(this.call.request);
  }

  private watch(): () => void {
    const { connection } = this;
    let seen = connection.traffic;
    const isAlive = (): boolean => {
      const before = seen;
      seen = connection.traffic;
      return seen > before || this.state === "paused";
    };
    return watchSilence(this.message.stallTimeout, isAlive, () => {
      connection.hasStalled = true;
      this.fail(fault(this.state === "asking" ? "FIRN_NO_ANSWER" : "FIRN_STALLED"));
    });
  }

  private answer(status: number, headers: IncomingHttpHeaders, body: Readable): void {
    this.state = "paused";
    this.connection.hasAnswered = true;
    this.connection.traffic++;
    // Whoever reads the body gets its errors; until then, one must not end the process.
    body.on("error", () => {});
    const size =
      this.message.method === "HEAD" || status === 204 ? 0 : Number(headers["content-length"] ?? 0);
    this.resolve({
      status,
      headers: flatten(headers),
      body: this.read(body, size),
      discard: this.call.cancel,
    });
  }

  private async *read(body: AsyncIterable<Buffer>, size: number): AsyncGenerator<Uint8Array> {
    let received = 0;
    try {
      this.state = "reading";
      for await (const chunk of body) {
        this.connection.traffic++;
        received += chunk.length;
        this.state = "paused";
        yield chunk;
        this.state = "reading";
      }
      if (this.failure || received < size) throw fault("ECONNRESET");
    } catch (error) {
      throw this.failure ?? error;
    } finally {
      // An upload that was answered early would hold its connection for ever.
      this.call.cancel();
    }
  }

  private fail(error: unknown): void {
    this.reject((this.failure ??= error));
    this.call.cancel();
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
