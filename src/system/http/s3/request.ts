// Requests to a bucket: HTTP with an address of S3's, a signature, and errors in XML.
import { createHash } from "node:crypto";
import aws4 from "aws4";
import type { Context } from "../../context.ts";
import { FirnError } from "../../errors.ts";
import { percentDecode } from "../../text/percent-encoding.ts";
import { credentialsFrom } from "./credential-process.ts";
import { type AwsCredentials, type AwsProfile, loadAwsProfile } from "./credentials.ts";
import { ExactUrl } from "../exact-url.ts";
import { HttpError } from "../failures.ts";
import { transfer } from "../transfer.ts";
import type { RequestOptions, Response } from "../types.ts";

/** What an `s3://` URL says. */
export interface BucketAddress {
  /** The bucket's name, and any folder in it. */
  readonly location: string;
  readonly parameters: ReadonlyMap<string, string>;
}

/** Answers a request for `s3://BUCKET/KEY?PARAMETERS`. */
export async function requestObject(url: URL, context: Context, options: RequestOptions): Promise<Response> {
  const parameters = new Map(new URLSearchParams(url.search.replaceAll("+", "%2B")));
  if (url.pathname.length <= 1) {
    throw new FirnError("fetch-failed", `'s3://${url.host}' names no file`, {
      hint: "write s3://BUCKET/KEY",
    });
  }
  const version = parameters.get("versionId");
  const query = version ? `?versionId=${encodeURIComponent(version)}` : "";
  return new Bucket({ location: url.host, parameters }, context).request(
    url.pathname.slice(1) + query,
    options,
  );
}

export class Bucket {
  private readonly profile: AwsProfile;
  private region: string;

  constructor(
    private readonly address: BucketAddress,
    private readonly context: Context,
  ) {
    this.profile = loadAwsProfile(address.parameters.get("profile"), context);
    this.region = address.parameters.get("region") || this.profile.region || "us-east-1";
  }

  get url(): ExactUrl {
    return bucketUrl(this.address, this.region);
  }

  /** `name` is a key, percent-encoded, with any query. */
  async request(name: string, options: RequestOptions): Promise<Response> {
    const { region } = this;
    try {
      return await this.send(name, options);
    } catch (error) {
      // A region from the user's surroundings is only a guess, and S3 tells the bucket's own.
      const actual = error instanceof HttpError ? regionIn(error) : undefined;
      if (!actual || actual === region || this.address.parameters.has("region"))
        throw this.explain(error, options);
      this.region = actual;
      return this.send(name, options).catch((again: unknown) => Promise.reject(this.explain(again, options)));
    }
  }

  private async send(name: string, options: RequestOptions): Promise<Response> {
    const { command, credentials: written } = this.profile;
    const credentials = (command ? await credentialsFrom(command, this.context) : undefined) ?? written;
    const url = ExactUrl.resolve(this.url.exact + name.replace(/^[^?]*/, encodeKey))!;
    const sign = credentials && signer(credentials, this.region, options);
    return transfer(url, this.context, { ...options, sign });
  }

  /** Tells the answers that mean "no such file" from those that only look alike, and adds S3's own words. */
  private explain(error: unknown, { method = "GET" }: RequestOptions): unknown {
    if (!(error instanceof HttpError)) return error;
    const code = elementOf(error.body, "Code");
    if (!code && !this.isElsewhere(error)) return error;
    const words = code ? `${elementOf(error.body, "Message") ?? "refused"} (${code})` : "wrong region";
    const [message, hint] = [`${error.message}: ${words}`, this.hintFor(error, code)];
    const isMiss =
      method === "HEAD" || (method === "GET" && (code === "NoSuchKey" || code === "AccessDenied"));
    // A cache takes an `HttpError` with one of these statuses for a miss.
    if (isMiss || (error.status !== 403 && error.status !== 404)) return new HttpError(message, error, hint);
    return new FirnError(error.status === 403 ? "unauthorized" : error.code, message, { hint });
  }

  private hintFor(error: HttpError, code = ""): string | undefined {
    if (this.isElsewhere(error)) return `add region=${regionIn(error)} to the URL`;
    if (code === "RequestTimeTooSkewed") return "check this machine's clock";
    if (error.status !== 403 && !code.endsWith("Token")) return undefined;
    return `${this.profile.credentials ? "check" : "set"} AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the profile`;
  }

  private isElsewhere(error: HttpError): boolean {
    return (regionIn(error) ?? this.region) !== this.region;
  }
}

/** The address of a bucket, or of a folder in it. It ends with a slash. */
export function bucketUrl({ location, parameters }: BucketAddress, region: string): ExactUrl {
  const [bucket = "", ...folders] = location.split("/").filter(Boolean);
  const endpoint = parameters.get("endpoint");
  const host = endpoint || `s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
  const url = ExactUrl.resolve(
    host.includes("://") ? host : `${parameters.get("scheme") || "https"}://${host}`,
  );
  const style = parameters.get("addressing-style") ?? "auto";
  if (!/^[\w.-]+$/.test(bucket) || !url?.isWeb || !["auto", "path", "virtual"].includes(style)) {
    throw new FirnError(
      "invalid-store",
      `'s3://${location}' lacks a valid bucket, endpoint or addressing-style`,
      {
        hint: "write s3://BUCKET?region=REGION or s3://BUCKET?endpoint=https://HOST",
      },
    );
  }
  // A dot in the bucket's name would not match the server's wildcard certificate.
  const isVirtual = style === "virtual" || (style === "auto" && !endpoint && !bucket.includes("."));
  const path = [url.pathname.replace(/\/$/, ""), ...(isVirtual ? [] : [bucket]), ...folders, ""].join("/");
  return ExactUrl.resolve(`${url.protocol}//${isVirtual ? `${bucket}.` : ""}${url.host}${encodeKey(path)}`)!;
}

/** The text of the first element of a name. */
export function elementOf(xml: string, name: string): string | undefined {
  return new RegExp(`<${name}>([^<]*)</${name}>`).exec(xml)?.[1];
}

/** The one spelling of a path that signatures cover. S3 would read a bare plus sign as a space. */
function encodeKey(path: string): string {
  const escape = (character: string): string => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
  return percentDecode(path)
    .split("/")
    .map((segment) => encodeURIComponent(segment).replace(/[!'()*]/g, escape))
    .join("/");
}

function regionIn({ headers, body }: HttpError): string | undefined {
  return /^[a-z\d-]+$/.exec(headers["x-amz-bucket-region"] ?? elementOf(body, "Region") ?? "")?.[0];
}

/** Signs only the headers that S3 wants signed, since a proxy may rewrite or drop any other. */
function signer(
  credentials: AwsCredentials,
  region: string,
  { body }: RequestOptions,
): RequestOptions["sign"] {
  const payload =
    body && "open" in body
      ? "UNSIGNED-PAYLOAD"
      : createHash("sha256")
          .update(body ?? "")
          .digest("hex");
  return (method, url, all) => {
    const own = Object.entries(all).filter(([name]) => /^(x-amz-|content-(type|md5)$)/.test(name));
    const headers = { ...Object.fromEntries(own), "x-amz-content-sha256": payload };
    const request = {
      service: "s3",
      region,
      method,
      host: url.host,
      path: url.pathname + url.search,
      headers,
    };
    const signed = Object.entries(aws4.sign(request, credentials).headers ?? {});
    return Object.fromEntries(
      signed.flatMap(([name, value]) => (name === "Host" ? [] : [[name.toLowerCase(), String(value)]])),
    );
  };
}
