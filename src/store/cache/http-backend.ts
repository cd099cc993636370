import { type ByteStream, collectBytes } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { ExactUrl } from "../../system/http/exact-url.ts";
import {
  type Headers,
  HttpError,
  isNotFound,
  request,
  type RequestOptions,
  type Response,
  showUrl,
  type Upload,
} from "../../system/http/index.ts";
import type { CacheBackend, FileKind, ReadKind } from "./backend.ts";

/** A cache on a web server, which is filled with PUT. */
export class HttpBackend implements CacheBackend {
  readonly isRemote = true;
  /** How many reads it has answered. */
  private answers = 0;

  /** `base` ends with a slash. `identity` goes only to its origin. */
  constructor(
    protected readonly base: ExactUrl,
    protected readonly context: Context,
    private readonly identity?: RequestOptions["identity"],
  ) {}

  async exists(name: string): Promise<boolean> {
    const body = await this.read(name, { method: "HEAD", shortTimeout: true });
    if (body) await collectBytes(body);
    return body !== undefined;
  }

  get(name: string, kind: ReadKind): Promise<ByteStream | undefined> {
    return this.read(name, { shortTimeout: kind === "small", isHashChecked: kind === "nar" });
  }

  async put(name: string, body: Upload, kind: FileKind): Promise<void> {
    await collectBytes((await this.send(name, { method: "PUT", headers: this.headersOf(kind), body })).body);
  }

  protected headersOf({ contentType, contentEncoding }: FileKind): Headers {
    return { "content-type": contentType, ...(contentEncoding && { "content-encoding": contentEncoding }) };
  }

  protected async send(name: string, options: RequestOptions): Promise<Response> {
    const url = ExactUrl.resolve(name, this.base);
    if (!url?.isWeb) {
      throw new FirnError("invalid-narinfo", `'${showUrl(name)}' is not a URL that a cache may point to`);
    }
    const identity = url.origin === this.base.origin ? this.identity : undefined;
    return request(url.exact, this.context, { ...options, identity });
  }

  private async read(name: string, options: RequestOptions): Promise<ByteStream | undefined> {
    // A cache that hangs costs one time-out. One that still answers others has only lost this request.
    let seen = this.answers;
    const isWorthWaiting = (): boolean => {
      const before = seen;
      seen = this.answers;
      return seen > before;
    };
    try {
      const { body } = await this.send(name, { ...options, isWorthWaiting });
      this.answers++;
      return body;
    } catch (error) {
      if (error instanceof HttpError) this.answers++;
      // A bucket that may not be listed answers 403 for a file that it lacks.
      if (isNotFound(error) || (error instanceof HttpError && error.status === 403)) return undefined;
      throw error;
    }
  }
}
