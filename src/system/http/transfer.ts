// A whole transfer: attempts with back-off, and a body that goes on where it was cut.
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { type Compression, decompress, parseCompression } from "../compression/index.ts";
import type { Context } from "../context.ts";
import { FirnError } from "../errors.ts";
import { type Answer, describeRequest, exchange, explain } from "./exchange.ts";
import { retryDelay } from "./failures.ts";
import type { Headers, RequestOptions, Response } from "./index.ts";
import { showUrl } from "./urls.ts";

export async function transfer(url: URL, context: Context, given: RequestOptions): Promise<Response> {
  const signal = given.signal ?? context.signal;
  setMaxListeners(0, signal);
  const headers = { ...(given.decode && { "accept-encoding": "gzip, br" }), ...given.headers };
  const run = new Transfer(url, context, { ...given, headers, signal });
  const answer = await run.start(given.etag ? { "if-none-match": given.etag } : {});

  const { etag, "content-length": length } = answer.headers;
  // Some servers ignore If-None-Match, but still send the same tag.
  const notModified = answer.status === 304 || (etag !== undefined && etag === given.etag);
  const discard = (): void => void answer.body.destroy();
  if (notModified) discard();
  const encoding = given.decode && !notModified ? encodingOf(answer) : "none";
  const body = notModified ? (async function* () {})() : run.read(answer);
  return {
    url: showUrl(answer.url),
    headers: answer.headers,
    etag: etag ?? (notModified ? given.etag : undefined),
    notModified,
    immutableUrl: answer.immutableUrl,
    size: encoding !== "none" || length === undefined ? undefined : Number(length),
    body: encoding === "none" ? body : decompress(encoding, body, `'${showUrl(url)}'`),
    discard,
  };
}

/** S3 keeps the header of an upload, even if that is empty or was only about how the upload was framed. */
const plainEncodings = ["", "identity", "aws-chunked"];

function encodingOf({ url, headers, body }: Answer): Compression {
  const names = (headers["content-encoding"] ?? "").toLowerCase().split(/\s*,\s*/);
  const name = names.filter((name) => !plainEncodings.includes(name)).join(", ");
  try {
    return parseCompression(name.replace(/^x-/, "") || "none");
  } catch {
    body.destroy();
    throw new FirnError(
      "http-error",
      `cannot download '${showUrl(url)}': its content encoding '${name}' is unknown`,
    );
  }
}

class Transfer {
  private failures = 0;
  private readonly attempt: string;

  constructor(
    private readonly url: URL,
    private readonly context: Context,
    private readonly options: RequestOptions,
  ) {
    this.attempt = describeRequest(url, options);
  }

  async start(extra: Headers): Promise<Answer> {
    const options = { ...this.options, headers: { ...this.options.headers, ...extra } };
    for (;;) {
      try {
        return await exchange(this.url, this.context, options);
      } catch (error) {
        await this.pause(error);
      }
    }
  }

  async *read(first: Answer): AsyncGenerator<Uint8Array> {
    let answer = first;
    let delivered = 0;
    for (;;) {
      const before = delivered;
      try {
        // A server without ranges starts again, and what the reader has already is dropped.
        let position = this.offsetOf(answer, first, delivered);
        for await (const chunk of answer.body as AsyncIterable<Buffer>) {
          const fresh = chunk.subarray(Math.max(delivered - position, 0));
          position += chunk.length;
          delivered += fresh.length;
          if (fresh.length > 0) yield fresh;
        }
        return;
      } catch (error) {
        answer.body.destroy();
        // A long download over a poor line may be cut any number of times, as long as it gets on.
        if (delivered > before && answer.status === 206) this.failures = 0;
        await this.pause(explain(error, this.attempt, this.options), delivered > before);
      }
      const resumable = delivered > 0 && !first.headers["content-encoding"];
      answer = await this.start(
        resumable ? { range: `bytes=${delivered}-`, "accept-encoding": "identity" } : {},
      );
    }
  }

  /** Where in the file an answer's body starts. It must be the same file as at first. */
  private offsetOf({ status, headers }: Answer, first: Answer, delivered: number): number {
    const range =
      status === 206 ? /^bytes (\d+)-\d+\/(\d+)?/.exec(headers["content-range"] ?? "") : undefined;
    const offset = status === 206 ? Number(range?.[1]) : 0;
    const now: Record<string, string | undefined> = range
      ? { ...headers, "content-length": range[2] }
      : headers;
    const differs = (name: string): boolean =>
      !!now[name] && !!first.headers[name] && now[name] !== first.headers[name];
    if (offset <= delivered && !["etag", "last-modified", "content-length"].some(differs)) return offset;
    throw new FirnError("network-error", `cannot ${this.attempt}: the file changed while it was being read`, {
      hint: "try again",
    });
  }

  /** Waits until the next attempt is due, or throws the error if there is to be none. */
  private async pause(error: unknown, advanced = false): Promise<void> {
    const delay = retryDelay(error, ++this.failures, advanced);
    if (delay === undefined || this.failures >= this.context.settings["download-attempts"]) throw error;
    const text = `${(error as Error).message}; trying again in ${(delay / 1000).toFixed(1)} s`;
    if (delay < 2000) this.context.events.info(text);
    else this.context.events.notice(text);
    const { signal } = this.options;
    await sleep(delay, undefined, { signal }).catch(() => signal?.throwIfAborted());
  }
}
