import { createHash } from "node:crypto";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import {
  type Headers,
  HttpError,
  type RequestOptions,
  type Response,
  type Upload,
} from "../../system/http/index.ts";
import { Retries } from "../../system/http/retries.ts";
import { elementOf } from "../../system/http/s3/answers.ts";
import { Bucket } from "../../system/http/s3/request.ts";
import { regroupBytes } from "../../system/streams.ts";
import { collectBytes } from "../../system/text/bytes.ts";
import { booleanParameter, integerParameter, type StoreUri } from "../uri.ts";
import type { FileKind } from "./backend.ts";
import { HttpBackend } from "./http-backend.ts";

/** S3's limits on a multipart upload. */
const smallestPart = 5 << 20;
const mostParts = 10_000;

const partsAtOnce = 4;

/** A cache in a bucket: HTTP with signatures, and large files in parts. */
export class S3Backend extends HttpBackend {
  private readonly threshold: number;
  private readonly partSize: number;
  private readonly storageClass?: string;
  private readonly bucket: Bucket;

  constructor(uri: StoreUri, context: Context) {
    const bucket = new Bucket(uri, context);
    super(bucket.url, context);
    this.bucket = bucket;
    const multipart = booleanParameter(uri, "multipart-upload") ?? true;
    this.threshold = multipart ? (integerParameter(uri, "multipart-threshold") ?? 100 << 20) : Infinity;
    this.partSize = integerParameter(uri, "multipart-chunk-size") ?? smallestPart;
    this.storageClass = uri.parameters.get("storage-class");
    if (this.partSize < smallestPart) {
      throw new FirnError("invalid-store", `multipart-chunk-size must be at least ${smallestPart} bytes`);
    }
  }

  override async put(name: string, body: Upload, kind: FileKind): Promise<void> {
    if (!("open" in body) || body.size <= this.threshold) return super.put(name, body, kind);
    const started = await this.call(`${name}?uploads`, { method: "POST", headers: this.headersOf(kind) });
    const upload = `${name}?uploadId=${encodeURIComponent(elementOf(started, "UploadId") ?? "")}`;
    try {
      const size = Math.max(this.partSize, Math.ceil(body.size / mostParts));
      const parts = await this.putParts(upload, regroupBytes(body.open(), size));
      const list = Buffer.from(`<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`);
      await this.call(upload, { method: "POST", headers: { "content-type": "application/xml" }, body: list });
    } catch (error) {
      // Parts that are left behind cost money, so this is tried even after an interrupt.
      await this.call(upload, { method: "DELETE", signal: AbortSignal.timeout(5000) }).catch(() => {});
      throw error;
    }
  }

  protected override headersOf(kind: FileKind): Headers {
    return {
      ...super.headersOf(kind),
      ...(this.storageClass && { "x-amz-storage-class": this.storageClass }),
    };
  }

  protected override async send(name: string, options: RequestOptions): Promise<Response> {
    // A narinfo may keep its NAR on another server.
    if (URL.canParse(name) || name.startsWith("/")) return super.send(name, options);
    const checksum = options.method === "PUT" && options.body && (await checksumOf(options.body));
    return this.bucket.request(name, { ...options, headers: { ...options.headers, ...checksum } });
  }

  private async putParts(upload: string, chunks: AsyncIterable<Uint8Array>): Promise<string[]> {
    const putPart = async (body: Uint8Array, number: number): Promise<string> => {
      const response = await this.send(`${upload}&partNumber=${number}`, { method: "PUT", body });
      await collectBytes(response.body);
      return `<Part><PartNumber>${number}</PartNumber><ETag>${response.headers.etag}</ETag></Part>`;
    };
    const parts: Promise<string>[] = [];
    try {
      for await (const chunk of chunks) {
        const part = putPart(chunk, parts.length + 1);
        part.catch(() => {});
        parts.push(part);
        await parts.at(-partsAtOnce);
      }
      return await Promise.all(parts);
    } finally {
      await Promise.allSettled(parts);
    }
  }

  /** A request whose answer is XML, which can report an error under the status 200. */
  private call(name: string, options: RequestOptions): Promise<string> {
    return new Retries(this.context, options.signal ?? this.context.signal).run(
      async () => {
        const { headers, body: stream } = await this.send(name, options);
        const body = String(await collectBytes(stream));
        if (!body.includes("<Error>")) return body;
        throw new HttpError(`cannot upload '${name}': ${elementOf(body, "Message")}`, {
          status: 200,
          headers,
          body,
        });
      },
      // Any other failure has had its attempts.
      (error) => error instanceof HttpError && error.status === 200,
    );
  }
}

/** S3 checks it, and a bucket with Object Lock takes no upload without it. */
async function checksumOf(body: Upload): Promise<Headers> {
  const hash = createHash("md5");
  for await (const chunk of "open" in body ? body.open() : [body]) hash.update(chunk);
  return { "content-md5": hash.digest("base64") };
}
