import aws4 from "aws4";
import { hashBytes } from "../../formats/hash.ts";
import { collectBytes } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import {
  type Headers,
  HttpError,
  type RequestOptions,
  type Response,
  type Upload,
} from "../../system/http/index.ts";
import { regroupBytes } from "../../system/streams.ts";
import { booleanParameter, integerParameter, type StoreUri } from "../uri.ts";
import type { FileKind } from "./backend.ts";
import { HttpBackend } from "./http-backend.ts";
import { type AwsCredentials, loadAwsProfile } from "./s3-credentials.ts";

/** S3's limits on a multipart upload. */
const smallestPart = 5 << 20;
const mostParts = 10_000;

const partsAtOnce = 4;

/** A cache in a bucket: HTTP with signatures, and large files in parts. */
export class S3Backend extends HttpBackend {
  private readonly threshold: number;
  private readonly partSize: number;
  private readonly storageClass?: string;
  private readonly isAnonymous: boolean;

  constructor(uri: StoreUri, context: Context) {
    const profile = loadAwsProfile(uri.parameters.get("profile"), context);
    const region = uri.parameters.get("region") || profile.region || "us-east-1";
    super(bucketUrl(uri, region), context, {
      sign: profile.credentials && signer(profile.credentials, region),
    });
    this.isAnonymous = !profile.credentials;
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
    const { body = new Uint8Array(0) } = options;
    const hash = "open" in body ? "UNSIGNED-PAYLOAD" : hashBytes("sha256", body).hex;
    // S3 reads a plus sign in a path as a space.
    const escaped = name.replace(/^[^?]*/, (path) => path.replaceAll("+", "%2B"));
    try {
      return await super.send(escaped, {
        ...options,
        headers: { ...options.headers, "x-amz-content-sha256": hash },
      });
    } catch (error) {
      throw error instanceof HttpError ? this.explain(error, options) : error;
    }
  }

  private async putParts(upload: string, chunks: AsyncIterable<Uint8Array>): Promise<string[]> {
    const putPart = async (body: Uint8Array, number: number): Promise<string> => {
      const response = await this.send(`${upload}&partNumber=${number}`, { method: "PUT", body });
      await collectBytes(response.body);
      return `<Part><PartNumber>${number}</PartNumber><ETag>${response.etag}</ETag></Part>`;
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
  private async call(name: string, options: RequestOptions): Promise<string> {
    const answer = String(await collectBytes((await this.send(name, options)).body));
    if (!answer.includes("<Error>")) return answer;
    throw new FirnError("http-error", `cannot upload '${name}': ${elementOf(answer, "Message")}`);
  }

  /** Tells the answers that mean "no such file" from those that only look alike, and adds S3's own words. */
  private explain(error: HttpError, { method = "GET" }: RequestOptions): FirnError {
    const code = elementOf(error.body, "Code");
    if (method === "HEAD" || (method === "GET" && (code === "NoSuchKey" || code === "AccessDenied")))
      return error;
    const region = error.headers["x-amz-bucket-region"] ?? elementOf(error.body, "Region");
    if (!code && !region) return error;
    const message = `${error.message}: ${elementOf(error.body, "Message") ?? "wrong region"} (${code})`;
    if (error.status !== 403) {
      return new FirnError(error.code, message, {
        hint: region && `add region=${region} to the store's URI`,
      });
    }
    const hint = `${this.isAnonymous ? "set" : "check"} AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the profile`;
    return new FirnError("unauthorized", message, { hint });
  }
}

/** The address of a bucket, or of a folder in it. */
export function bucketUrl({ location, parameters }: StoreUri, region: string): URL {
  const [bucket = "", ...folders] = location.split("/").filter(Boolean);
  const endpoint = parameters.get("endpoint");
  const host = endpoint || `s3.${region}.amazonaws.com`;
  const address = host.includes("://") ? host : `${parameters.get("scheme") || "https"}://${host}`;
  if (!/^[\w.-]+$/.test(bucket) || !/^https?:/.test(address) || !URL.canParse(address)) {
    throw new FirnError("invalid-store", `'s3://${location}' lacks a valid bucket or endpoint`, {
      hint: "write s3://BUCKET?region=REGION or s3://BUCKET?endpoint=https://HOST",
    });
  }
  const url = new URL(address);
  const style = parameters.get("addressing-style") ?? "auto";
  // A dot in the bucket's name would not match the server's wildcard certificate.
  if (style === "virtual" || (style === "auto" && !endpoint && !bucket.includes(".")))
    url.host = `${bucket}.${url.host}`;
  else folders.unshift(bucket);
  url.pathname = [url.pathname.replace(/\/$/, ""), ...folders, ""].join("/");
  return url;
}

function signer(credentials: AwsCredentials, region: string): RequestOptions["sign"] {
  return (method, url, headers) => {
    const request = { service: "s3", region, method, host: url.host, path: url.pathname + url.search };
    const signed = aws4.sign({ ...request, headers: { ...headers } }, credentials).headers ?? {};
    return Object.fromEntries(
      Object.entries(signed).map(([name, value]) => [name.toLowerCase(), String(value)]),
    );
  };
}

function elementOf(xml: string, name: string): string | undefined {
  return new RegExp(`<${name}>([^<]*)</${name}>`).exec(xml)?.[1];
}
