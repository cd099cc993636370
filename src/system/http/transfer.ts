// A whole transfer: attempts, and a body that goes on where it was cut, but only in the same file.
import { createHash, type Hash } from "node:crypto";
import { setMaxListeners } from "node:events";
import type { Context } from "../context.ts";
import { FirnError } from "../errors.ts";
import type { ExactUrl } from "./exact-url.ts";
import { type Answer, describeRequest, etagFor, exchange, explain } from "./exchange.ts";
import { fault, HttpError } from "./failures.ts";
import { Retries } from "./retries.ts";
import type { Headers, RequestOptions, Response, Version } from "./types.ts";
import { resourceOf, showUrl } from "./urls.ts";

export async function transfer(url: ExactUrl, context: Context, given: RequestOptions): Promise<Response> {
  const signal = given.signal ?? context.signal;
  setMaxListeners(0, signal);
  const options = { ...given, signal };
  const retries = new Retries(context, signal, given.isWorthWaiting);
  const ask = (extra: Headers, version?: Version): Promise<Answer> =>
    retries.run(() =>
      exchange(url, context, { ...options, version, headers: { ...options.headers, ...extra } }),
    );
  const answer = await ask({}, given.version);

  const { etag } = answer.headers;
  // Some servers ignore If-None-Match, but still send the same tag.
  const notModified = answer.status === 304 || (etag !== undefined && etag === etagFor(answer.url, given));
  if (notModified) answer.discard();
  const body = new Body(answer, ask, retries, describeRequest(url, options), options);
  return {
    url: showUrl(answer.url),
    headers: answer.headers,
    version: etag ? { resource: resourceOf(answer.url), etag } : undefined,
    notModified,
    immutableUrl: answer.immutableUrl,
    size: extentOf(answer).size,
    body: notModified ? (async function* () {})() : body.read(),
    discard: () => body.discard(),
  };
}

/** Where in the file an answer's body starts, and the size of the whole file if that is told. */
function extentOf({ status, headers, isEncoded }: Answer): { start: number; size?: number } {
  const range = /^bytes (\d+)-\d+\/(\d+)?/.exec(headers["content-range"] ?? "");
  const [start, size] = status === 206 ? [range?.[1], range?.[2]] : [0, headers["content-length"]];
  return { start: Number(start), size: isEncoded || size === undefined ? undefined : Number(size) };
}

/** By RFC 9110, a date does not tell a version that was served in the second in which it was written. */
function validatorOf({ headers, isEncoded }: Answer): string | undefined {
  if (isEncoded) return undefined;
  const { etag, date = "", "last-modified": written = "" } = headers;
  if (etag) return etag.startsWith("W/") ? undefined : "etag";
  return Date.parse(date) > Date.parse(written) ? "last-modified" : undefined;
}

/**
 * After a cut, the rest is asked for as a range if a header tells the file's version, or the caller checks its
 * hash. Otherwise the file is read again from its start, which must hash to what the reader has had already.
 */
class Body {
  private answer: Answer;
  private delivered = 0;
  /** The header that tells the file's version. */
  private readonly validator?: string;
  private readonly deliveredHash?: Hash;

  constructor(
    private readonly first: Answer,
    private readonly ask: (headers: Headers) => Promise<Answer>,
    private readonly retries: Retries,
    private readonly attempt: string,
    private readonly options: RequestOptions,
  ) {
    this.answer = first;
    if (options.isHashChecked) return;
    this.validator = validatorOf(first);
    if (!this.validator) this.deliveredHash = createHash("sha256");
  }

  async *read(): AsyncGenerator<Uint8Array> {
    for (;;) {
      const before = this.delivered;
      try {
        return yield* this.readAnswer();
      } catch (error) {
        const advanced = this.delivered > before;
        // A long download over a poor line may be cut any number of times, as long as it gets on.
        if (advanced && this.answer.status === 206) this.retries.reset();
        if ((this.options.method ?? "GET") !== "GET") throw explain(error, this.attempt, this.options);
        await this.retries.pause(explain(error, this.attempt, this.options), advanced);
      }
      this.answer = await this.askAgain();
    }
  }

  discard(): void {
    this.answer.discard();
  }

  /** Gives what the reader lacks of the current answer. */
  private async *readAnswer(): AsyncGenerator<Uint8Array> {
    const { start, size } = extentOf(this.answer);
    const repeatedHash = this.delivered > 0 ? this.deliveredHash && createHash("sha256") : undefined;
    const expected = repeatedHash && this.deliveredHash!.copy().digest("hex");
    const resumeAt = this.delivered;
    let position = start;
    try {
      if (!(start <= resumeAt) || !this.isSameVersion()) throw this.changed();
      for await (const chunk of this.answer.body) {
        const repeated = chunk.subarray(0, Math.max(resumeAt - position, 0));
        position += chunk.length;
        if (repeatedHash && repeated.length > 0) {
          repeatedHash.update(repeated);
          if (position >= resumeAt && repeatedHash.digest("hex") !== expected) throw this.changed();
        }
        const fresh = chunk.subarray(repeated.length);
        if (fresh.length === 0) continue;
        this.delivered += fresh.length;
        this.deliveredHash?.update(fresh);
        yield fresh;
      }
    } finally {
      this.discard();
    }
    // A server may send less of a range than was asked for.
    if (this.answer.status === 206 && position < (size ?? 0)) throw fault("ECONNRESET");
    if (position < resumeAt) throw this.changed();
  }

  private async askAgain(): Promise<Answer> {
    if (this.deliveredHash) return this.ask({});
    const whole = { "accept-encoding": "identity" };
    if (this.delivered === 0) return this.ask(whole);
    const answer = await this.ask({ ...whole, range: `bytes=${this.delivered}-` }).catch((error: unknown) => {
      if (!(error instanceof HttpError) || error.status !== 416) throw error;
    });
    // Of a file that is stored with its encoding, a range counts other bytes than the reader got.
    if (answer && !(answer.isEncoded && answer.status === 206)) return answer;
    answer?.discard();
    return this.ask(whole);
  }

  private isSameVersion(): boolean {
    const { first, answer, validator } = this;
    const [was, is] = [extentOf(first).size, extentOf(answer).size];
    // A redirect may lead to another file by now, and two files can have one tag or date.
    const isSameFile = answer.url.pathname === first.url.pathname;
    return (
      (was === undefined || is === undefined || was === is) &&
      answer.immutableUrl === first.immutableUrl &&
      (!validator || (isSameFile && answer.headers[validator] === first.headers[validator]))
    );
  }

  private changed(): FirnError {
    return new FirnError(
      "network-error",
      `cannot ${this.attempt}: the file changed while it was being read`,
      {
        hint: "try again",
      },
    );
  }
}
