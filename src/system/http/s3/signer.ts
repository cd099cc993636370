// AWS Signature Version 4.
import { createHash } from "node:crypto";
import aws4 from "aws4";
import type { Refusal, Signer, Upload } from "../types.ts";
import { hasSignature } from "../urls.ts";
import { elementOf, regionIn } from "./answers.ts";
import type { AwsCredentials } from "./credentials.ts";

/** Signs only the headers that S3 wants signed, since a proxy may rewrite or drop any other. */
export function signerFor(credentials: AwsCredentials, region: string, body: Upload | undefined): Signer {
  const payload =
    body && "open" in body
      ? "UNSIGNED-PAYLOAD"
      : createHash("sha256")
          .update(body ?? "")
          .digest("hex");
  return {
    sign(method, { host, pathname, search }, all) {
      const own = Object.entries(all).filter(([name]) => /^(x-amz-|content-(type|md5)$)/.test(name));
      const headers = { ...Object.fromEntries(own), "x-amz-content-sha256": payload };
      const request = { service: "s3", region, method, host, path: pathname + search, headers };
      const signed = Object.entries(aws4.sign(request, credentials).headers ?? {});
      return Object.fromEntries(
        signed.flatMap(([name, value]) => (name === "Host" ? [] : [[name.toLowerCase(), String(value)]])),
      );
    },
    after(redirect, from, to) {
      // S3 refuses a request with two signatures.
      if (hasSignature(to)) return undefined;
      if (from.protocol === "https:" && to.protocol !== "https:") return undefined;
      if (to.host !== from.host && !isFromS3(redirect)) return undefined;
      return signerFor(credentials, regionIn(redirect) ?? region, body);
    },
  };
}

/** S3 itself sends a request on to where the bucket is, and wants it signed there. A gateway may send it anywhere. */
function isFromS3(redirect: Refusal): boolean {
  return (
    redirect.headers.server === "AmazonS3" ||
    regionIn(redirect) !== undefined ||
    /^(Temporary|Permanent)Redirect$/.test(elementOf(redirect.body, "Code") ?? "")
  );
}
