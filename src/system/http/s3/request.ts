// Requests to a bucket: HTTP with an address of S3's, a signature, and errors in XML.
import type { Context } from "../../context.ts";
import { FirnError } from "../../errors.ts";
import { percentDecode } from "../../text/percent-encoding.ts";
import { alsoTrusting } from "../connections/certificates.ts";
import { elementOf, regionIn } from "./answers.ts";
import { credentialsFrom } from "./credential-process.ts";
import { type AwsProfile, loadAwsProfile } from "./credentials.ts";
import { ExactUrl } from "../exact-url.ts";
import { HttpError } from "../failures.ts";
import { signerFor } from "./signer.ts";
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
  /** Trusts the profile's authorities as well. */
  readonly context: Context;
  private readonly profile: AwsProfile;
  private region: string;

  constructor(
    private readonly address: BucketAddress,
    context: Context,
  ) {
    this.profile = loadAwsProfile(address.parameters.get("profile"), context);
    this.context = alsoTrusting([this.profile.authorities], context);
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
      const actual = error instanceof HttpError && (await this.findRegion(error, options));
      if (!actual || actual === region) throw this.explain(error, options);
      this.region = actual;
      return this.send(name, options).catch((again: unknown) => Promise.reject(this.explain(again, options)));
    }
  }

  /** Some refusals of the wrong region do not name the right one. The answer about the bucket itself does. */
  private async findRegion(
    error: HttpError,
    { method, signal }: RequestOptions,
  ): Promise<string | undefined> {
    const { location, parameters } = this.address;
    if (parameters.has("region")) return undefined;
    const mayBeElsewhere =
      error.status === 301 ||
      (error.status === 400 && method === "HEAD") ||
      elementOf(error.body, "Code") === "IllegalLocationConstraintException";
    if (regionIn(error) || !mayBeElsewhere) return regionIn(error);
    const top = bucketUrl({ location: location.split("/")[0]!, parameters }, this.region);
    const answer = await this.send("", { method: "HEAD", signal, shortTimeout: true }, top).then(
      (response) => (response.discard(), { headers: response.headers, body: "" }),
      (refusal: unknown) => (refusal instanceof HttpError ? refusal : undefined),
    );
    return answer && regionIn(answer);
  }

  private async send(name: string, options: RequestOptions, base = this.url): Promise<Response> {
    const { command, credentials: written } = this.profile;
    const credentials = (command ? await credentialsFrom(command, this.context) : undefined) ?? written;
    const url = ExactUrl.resolve(base.exact + name.replace(/^[^?]*/, encodeKey))!;
    const signer = credentials && signerFor(credentials, this.region, options.body);
    return transfer(url, this.context, { ...options, signer });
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
  const host = endpoint || `s3.${region}.${domainOf(region)}`;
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
  // A dot in the bucket's name would not match the server's wildcard certificate. An old bucket's name may be no
  // host name at all, and without its capitals would be another bucket's.
  const isVirtual = style === "virtual" || (style === "auto" && !endpoint && /^[a-z\d-]{1,63}$/.test(bucket));
  const path = [url.pathname.replace(/\/$/, ""), ...(isVirtual ? [] : [bucket]), ...folders, ""].join("/");
  return ExactUrl.resolve(`${url.protocol}//${isVirtual ? `${bucket}.` : ""}${url.host}${encodeKey(path)}`)!;
}

/** China and the European Sovereign Cloud have domains of their own. */
function domainOf(region: string): string {
  if (region.startsWith("cn-")) return "amazonaws.com.cn";
  return region.startsWith("eusc-") ? "amazonaws.eu" : "amazonaws.com";
}

/** The one spelling of a path that signatures cover. S3 would read a bare plus sign as a space. */
function encodeKey(path: string): string {
  const escape = (character: string): string => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
  return percentDecode(path)
    .split("/")
    .map((segment) => encodeURIComponent(segment).replace(/[!'()*]/g, escape))
    .join("/");
}
