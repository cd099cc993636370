// What S3 and the proxies before it do now and then, which a real server cannot be made to do.
import { createHash } from "node:crypto";
import { createServer } from "node:https";
import { describe, expect, test } from "vitest";
import { request } from "../../../src/system/http/index.ts";
import { bucketUrl } from "../../../src/system/http/s3/request.ts";
import { collectBytes } from "../../../src/system/text/bytes.ts";
import { objectOf, openForTest } from "../../support/caches.js";
import { serve } from "../../support/http-server.js";
import { certify, listen } from "../../support/network.js";
import { lacks } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";
import { warningsOf } from "../../support/sources.js";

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

test.each([
  ["GET", 301, ""],
  ["HEAD", 400, ""],
  ["GET", 400, refusal("IllegalLocationConstraintException")],
])(
  "the bucket is asked for its region after a %s gets a %i that does not tell",
  async (method, status, body) => {
    const { url } = await serve(({ url, headers }, response) => {
      if (url === "/bucket/") response.writeHead(403, { "x-amz-bucket-region": "south" }).end();
      else response.writeHead(headers.authorization.includes("/south/s3/") ? 200 : status).end(body);
    });
    await expect(request(`s3://bucket/key?endpoint=${url}`, signedIn(), { method })).resolves.toBeDefined();
  },
);

test("a region's partition gives the domain", () => {
  const hostIn = (region) => bucketUrl({ location: "b", parameters: new Map() }, region).host;
  expect(["eu-west-1", "cn-north-1", "eusc-de-east-1"].map(hostIn)).toEqual([
    "b.s3.eu-west-1.amazonaws.com",
    "b.s3.cn-north-1.amazonaws.com.cn",
    "b.s3.eusc-de-east-1.amazonaws.eu",
  ]);
});

test("an old bucket whose name is no host name goes in the path", () => {
  const urlOf = (location) => bucketUrl({ location, parameters: new Map() }, "us-east-1").href;
  for (const name of ["Old", "an_old", "a".repeat(64)])
    expect(urlOf(name)).toBe(`https://s3.us-east-1.amazonaws.com/${name}/`);
});

describe("after a redirect to another host", () => {
  const echo = () => serve(({ headers }, response) => response.end(JSON.stringify(headers)));
  const regionOf = ({ authorization }) => authorization?.split("/")[2];

  test.each([
    ["S3 names itself", "us-east-1", { server: "AmazonS3" }, "", ""],
    ["S3 gives its code", "us-east-1", {}, refusal("TemporaryRedirect"), ""],
    ["S3 names the region", "south", { "x-amz-bucket-region": "south" }, "", ""],
    ["a gateway sends it", undefined, {}, "", ""],
    ["the link is signed", undefined, { server: "AmazonS3" }, "", "?X-Amz-Signature=0"],
  ])("where %s, the signature is for %s", async (_, region, headers, body, query) => {
    const target = await echo();
    const { url } = await serve((_, response) =>
      response.writeHead(307, { location: `${target.url}/key${query}`, ...headers }).end(body),
    );
    const options = { method: "PUT", body: Buffer.from("x"), headers: { "x-amz-storage-class": "COLD" } };
    const context = signedIn({ AWS_SESSION_TOKEN: "token" });
    (await request(`s3://bucket/key?endpoint=${url}&region=us-east-1`, context, options)).discard();
    const sent = target.requests[0].headers;
    expect([regionOf(sent), sent["x-amz-security-token"], sent["x-amz-storage-class"]]).toEqual(
      region ? [region, "token", "COLD"] : [undefined, undefined, undefined],
    );
  });

  test.skipIf(lacks("openssl"))(
    "nothing is signed once TLS is left, for which AWS_CA_BUNDLE is trusted",
    async () => {
      const [target, tls] = [await echo(), await certify(scratch)];
      const server = createServer(tls, (_, response) =>
        response.writeHead(307, { location: target.url, server: "AmazonS3" }).end(),
      );
      const url = `s3://bucket/key?endpoint=127.0.0.1:${await listen(server)}`;
      await expect(get(url)).rejects.toThrow("not trusted");
      expect(
        regionOf(JSON.parse(await get(url, signedIn({ AWS_CA_BUNDLE: tls.authority })))),
      ).toBeUndefined();
    },
  );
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

describe("a profile", () => {
  /** Gives the key that signs a request. `aws` notes its arguments, and prints `answer`. */
  async function setUp(config, answer, env) {
    const user = createScratch();
    const printed = JSON.stringify({ Version: 1, AccessKeyId: "printed", SecretAccessKey: "s", ...answer });
    user.write("bin/aws", `#!/bin/sh\necho "$*" >>${user.path("calls")}\necho '${printed}'\n`, 0o755);
    user.write("home/.aws/config", config);
    const context = user.context({}, { env: { ...user.env, PATH: user.path("bin"), ...env } });
    const { url } = await serve(({ headers }, response) =>
      response.end(
        (/Credential=(\w+)/.exec(headers.authorization)?.[1] ?? "") + (headers["x-amz-security-token"] ?? ""),
      ),
    );
    const keyUsed = (more = "") => get(`s3://bucket/key?endpoint=${url}${more}`, context);
    return { user, context, keyUsed, calls: () => user.read("calls").trim().split("\n") };
  }
  const exported = "configure export-credentials --format process";

  test.each([
    ["[profile default]\ncredential_process = aws mine", {}, "mine"],
    ["[profile work]\nsso_account_id = 1", { AWS_PROFILE: "work" }, `${exported} --profile work`],
    ["[default]\nrole_arn = role", {}, `${exported} --profile default`],
    ["", { AWS_WEB_IDENTITY_TOKEN_FILE: "token" }, exported],
  ])("asks a program once for %j %j", async (config, env, call) => {
    const { keyUsed, calls } = await setUp(config, { Expiration: "2100-01-01T00:00:00Z" }, env);
    expect(await Promise.all([keyUsed(), keyUsed()])).toEqual(["printed", "printed"]);
    expect(calls()).toEqual([call]);
  });

  test("asks again for credentials that have expired", async () => {
    const { keyUsed, calls } = await setUp("[default]\nrole_arn = role", {
      Expiration: "2020-01-01T00:00:00Z",
    });
    await keyUsed();
    const before = calls().length;
    await keyUsed();
    expect(calls()).toHaveLength(before + 1);
  });

  test("still reads a public bucket if the program fails", async () => {
    const { keyUsed, context } = await setUp("[default]\ncredential_process = echo expired >&2");
    expect(await keyUsed()).toBe("");
    expect(warningsOf(context)).toEqual([expect.stringContaining("expired")]);
  });

  const keyNamed = (name) => `aws_access_key_id = ${name}\naws_secret_access_key = s\n`;

  test("takes the credentials file, then a program, then the configuration, and does not mix them", async () => {
    const config = `[default]\n${keyNamed("config")}aws_session_token = other\ncredential_process = aws`;
    const { user, keyUsed } = await setUp(config);
    expect(await keyUsed()).toBe("printed");
    user.write("home/.aws/credentials", `[default]\n${keyNamed("secret")}`);
    expect(await keyUsed()).toBe("secret");
  });

  test("gives way to a web identity", async () => {
    const { keyUsed } = await setUp(
      `[default]\n${keyNamed("old")}`,
      {},
      { AWS_WEB_IDENTITY_TOKEN_FILE: "t" },
    );
    expect(await keyUsed()).toBe("printed");
  });

  test("may have a name in quotes, in a file below ~", async () => {
    const env = { AWS_PROFILE: "my work", AWS_CONFIG_FILE: "~/.aws/config" };
    expect(await (await setUp(`[profile "my work"]\n${keyNamed("mine")}`, {}, env)).keyUsed()).toBe("mine");
  });

  test("gives way to the variables", async () => {
    const { keyUsed } = await setUp("", {}, { AWS_ACCESS_KEY_ID: "set", AWS_SECRET_ACCESS_KEY: "s" });
    expect(await keyUsed("&profile=absent")).toBe("set");
  });
});
