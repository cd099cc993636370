// What S3 and the proxies before it do now and then, which a real server cannot be made to do.
import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { request } from "../../../src/system/http/index.ts";
import { collectBytes } from "../../../src/system/text/bytes.ts";
import { objectOf, openForTest } from "../../support/caches.js";
import { serve } from "../../support/http-server.js";
import { createScratch } from "../../support/scratch.js";

const scratch = createScratch({ privateRoot: true });
const signedIn = (env) =>
  scratch.context(
    { "filetransfer-retry-delay": 1, "filetransfer-retry-delay-rate-limited": 1 },
    { env: { ...scratch.env, AWS_ACCESS_KEY_ID: "key", AWS_SECRET_ACCESS_KEY: "secret", ...env } },
  );
const get = async (url, context = signedIn()) =>
  String(await collectBytes((await request(url, context)).body));
const refusal = (code) => `<?xml version="1.0"?>\n<Error><Code>${code}</Code><Message>No.</Message></Error>`;
const signedHeaders = ({ headers }) => /SignedHeaders=([^,]*)/.exec(headers.authorization)[1];

test("an s3:// URL names a key and a version, and only S3's own headers are signed", async () => {
  const { url, requests } = await serve(({ url }, response) => response.end(url));
  const context = signedIn({ AWS_SESSION_TOKEN: "token" });
  expect(await get(`s3://bucket/a+b/c%20(1).txt?endpoint=${url}&versionId=x+y`, context)).toBe(
    "/bucket/a%2Bb/c%20%281%29.txt?versionId=x%2By",
  );
  expect(signedHeaders(requests[0])).toBe("host;x-amz-content-sha256;x-amz-date;x-amz-security-token");
  await expect(get(`s3://bucket?endpoint=${url}`)).rejects.toThrow("names no file");
});

test.each([
  [400, "RequestTimeout", 5],
  [403, "RequestTimeTooSkewed", 5],
  [503, "SlowDown", 5],
  [400, "ExpiredToken", 1],
  [403, "SignatureDoesNotMatch", 1],
])("%i %s is named after %i attempts, and is not taken for a miss", async (status, code, attempts) => {
  const { url, requests } = await serve((_, response) => response.writeHead(status).end(refusal(code)));
  await expect(openForTest(`s3://bucket?endpoint=${url}`, signedIn())).rejects.toThrow(`No. (${code})`);
  expect(requests).toHaveLength(attempts);
});

test("a bucket is followed to its region, unless the URL names another", async () => {
  const { url } = await serve(({ headers }, response) =>
    headers.authorization.includes("/south/s3/")
      ? response.end("there")
      : response.writeHead(301, { "x-amz-bucket-region": "south" }).end(refusal("PermanentRedirect")),
  );
  expect(await get(`s3://bucket/key?endpoint=${url}`, signedIn({ AWS_REGION: "north" }))).toBe("there");
  await expect(get(`s3://bucket/key?endpoint=${url}&region=north`)).rejects.toMatchObject({
    hint: expect.stringContaining("region=south"),
  });
});

test("uploads carry their MD5, and a completion that fails under the status 200 is sent again", async () => {
  const checksums = [];
  let completions = 0;
  const { url } = await serve(async (incoming, response) => {
    const { method, url, headers } = incoming;
    const body = await collectBytes(incoming);
    if (method === "PUT")
      checksums.push(headers["content-md5"] === createHash("md5").update(body).digest("base64"));
    if (url.endsWith("?uploads")) response.end("<UploadId>7</UploadId>");
    else if (method === "POST") response.end(++completions === 1 ? refusal("InternalError") : "<Done/>");
    else response.writeHead(method === "PUT" ? 200 : 404).end();
  });
  const cache = await openForTest(`s3://bucket?endpoint=${url}&multipart-threshold=1`, signedIn());
  await cache.add([objectOf("app")]);
  expect([completions, checksums]).toEqual([2, [true, true, true]]);
});
