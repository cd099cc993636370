import { type ByteStream, collectBytes } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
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
import type { CacheBackend, FileKind } from "./backend.ts";

/** A cache on a web server, which is filled with PUT. */
export class HttpBackend implements CacheBackend {
  readonly isRemote = true;

  /** `base` ends with a slash. `access` goes only to its origin. */
  constructor(
    private readonly base: URL,
    private readonly context: Context,
    private readonly access: Pick<RequestOptions, "identity" | "sign"> = {},
  ) {}

  async exists(name: string): Promise<boolean> {
    const body = await this.read(name, { method: "HEAD", shortTimeout: true });
    if (body) await collectBytes(body);
    return body !== undefined;
  }

  get(name: string, size: "small" | "large"): Promise<ByteStream | undefined> {
    // A download that the server compresses on the fly could not be resumed.
    const options =
      size === "small" ? { shortTimeout: true } : { headers: { "accept-encoding": "identity" } };
    return this.read(name, { ...options, decode: true });
  }

  async put(name: string, body: Upload, kind: FileKind): Promise<void> {
    await collectBytes((await this.send(name, { method: "PUT", headers: this.headersOf(kind), body })).body);
  }

  protected headersOf({ contentType, contentEncoding }: FileKind): Headers {
    return { "content-type": contentType, ...(contentEncoding && { "content-encoding": contentEncoding }) };
  }

  protected async send(name: string, options: RequestOptions): Promise<Response> {
    const url = URL.canParse(name, this.base.href) ? new URL(name, this.base) : undefined;
    if (!url || !/^https?:$/.test(url.protocol)) {
      throw new FirnError("invalid-narinfo", `'${showUrl(name)}' is not a URL that a cache may point to`);
    }
    return request(url.href, this.context, {
      ...(url.origin === this.base.origin && this.access),
      ...options,
    });
  }

  private async read(name: string, options: RequestOptions): Promise<ByteStream | undefined> {
    try {
      return (await this.send(name, options)).body;
    } catch (error) {
      // A bucket that may not be listed answers 403 for a file that it lacks.
      if (isNotFound(error) || (error instanceof HttpError && error.status === 403)) return undefined;
      throw error;
    }
  }
}
