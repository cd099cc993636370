import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { narOfFile } from "../../../src/formats/nar/write.ts";
import { request } from "../../../src/system/http/index.ts";
import { bucketUrl } from "../../../src/system/http/s3/request.ts";
import { loadAwsProfile } from "../../../src/system/http/s3/credentials.ts";
import { copyClosure } from "../../../src/store/copy.ts";
import { openStore } from "../../../src/store/open.ts";
import { parseStoreUri } from "../../../src/store/uri.ts";
import { collectBytes } from "../../../src/system/text/bytes.ts";
import { keys, objectOf, openForTest } from "../../support/caches.js";
import { serve } from "../../support/http-server.js";
import { lacks } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";
import { startS3Server } from "../../support/servers.js";
import { describeStoreContract } from "../contract.js";

const server = lacks("minio") ? undefined : await startS3Server(createScratch());
const credentials = server?.env ?? { AWS_ACCESS_KEY_ID: "firn-tests", AWS_SECRET_ACCESS_KEY: "unused" };
let folders = 0;

const signedIn = (scratch, settings = {}, env = credentials) =>
  scratch.context(settings, { env: { ...scratch.env, ...env } });
const newBucket = (parameters = "") =>
  `s3://bucket/${++folders}?endpoint=${server.endpoint}&compression=none&${parameters}`;

describe.skipIf(!server)("with a real server", () => {
  describeStoreContract("a cache in a bucket", (scratch) => openStore(newBucket(), signedIn(scratch)));

  test("a source with any name is fetched by its s3:// URL, and the link in its metadata is locked", async () => {
    const scratch = createScratch({ privateRoot: true });
    scratch.write("source/flake.nix", "{ outputs = _: { }; }");
    const { bytes: body } = await scratch.spawn("tar", ["-cz", "source"]);
    const at = (key) => `s3://bucket/${key}?endpoint=${server.endpoint}`;
    const lasting = at("caf%C3%A9%20%281%2B1%29.tar.gz");
    const headers = { "x-amz-meta-link": `<${lasting}>; rel="immutable"` };
    for (const url of [at("latest.tar.gz"), lasting])
      (await request(url, signedIn(scratch), { method: "PUT", body, headers })).discard();

    const prefetch = (url) => scratch.firnJson(["flake", "prefetch", url], { env: credentials });
    const { locked, hash } = await prefetch(at("latest.tar.gz"));
    expect(locked.url).toBe(lasting);
    expect((await prefetch(lasting)).hash).toBe(hash);
  });

  test("a signed closure goes through a bucket and back, its large NAR in parts", async () => {
    const scratch = createScratch({ privateRoot: true });
    const context = signedIn(scratch, { "trusted-public-keys": keys.publicKey });
    const large = objectOf(
      "large",
      [],
      narOfFile(createHash("shake128", { outputLength: 11 << 20 }).digest()),
    );
    const app = objectOf("app", [large]);
    const uri = newBucket(
      `multipart-threshold=6M&narinfo-compression=br&secret-key=${scratch.write("key", keys.secretKey)}`,
    );
    await (await openForTest(uri, context)).add([large, app]);
    const stored = readdirSync(`${server.folder}/${folders}`, { recursive: true });
    expect(stored.filter((file) => /\/part\.\d+$/.test(file))).toHaveLength(3);

    const local = await openForTest(undefined, context);
    await copyClosure(await openForTest(uri, context), local, [app.path], context);
    expect((await collectBytes(local.readNar(large.path))).equals(large.nar()[0])).toBe(true);
  });

  test("an unknown key, a wrong secret and a missing bucket are named, not taken for an empty cache", async () => {
    const scratch = createScratch();
    const stranger = signedIn(scratch, {}, { ...credentials, AWS_ACCESS_KEY_ID: "OTHER" });
    await expect(openStore(newBucket(), stranger)).rejects.toThrow("InvalidAccessKeyId");
    const mistaken = signedIn(scratch, {}, { ...credentials, AWS_SECRET_ACCESS_KEY: "mistyped" });
    await expect(openStore(newBucket(), mistaken)).rejects.toThrow("SignatureDoesNotMatch");
    await expect(openStore(`s3://other?endpoint=${server.endpoint}`, signedIn(scratch))).rejects.toThrow(
      "NoSuchBucket",
    );
  });
});

test("an upload in parts that fails is aborted", async () => {
  const { url, requests } = await serve(async (request, response) => {
    await collectBytes(request);
    if (request.url.endsWith("?uploads")) response.end("<UploadId>7</UploadId>");
    else if (request.method === "POST") response.end("<Error><Message>out of room</Message></Error>");
    else response.writeHead(["GET", "HEAD"].includes(request.method) ? 404 : 200).end();
  });
  const scratch = createScratch({ privateRoot: true });
  const cache = await openForTest(
    `s3://bucket?endpoint=${url}&region=north&multipart-threshold=1`,
    signedIn(scratch),
  );
  await expect(cache.add([objectOf("app")])).rejects.toThrow("out of room");
  expect(requests.at(-1)).toMatchObject({
    method: "DELETE",
    url: expect.stringMatching(/uploadId=7$/),
    headers: {
      authorization: expect.stringMatching(/^AWS4-HMAC-SHA256 Credential=firn-tests\/\d+\/north\/s3\//),
    },
  });
});

test("credentials come from the variables or a profile", () => {
  const scratch = createScratch();
  const section = (name, key) =>
    `[${name}]\r\naws_access_key_id = ${key}\r\naws_secret_access_key=s # note\r\n`;
  const keyOf = (profile, env) =>
    loadAwsProfile(profile, signedIn(scratch, {}, env)).credentials?.accessKeyId;
  expect(keyOf(undefined, {})).toBeUndefined();
  scratch.write("home/.aws/credentials", section("default", "D") + section("ci", "C"));
  scratch.write("home/.aws/config", "[profile ci]\nregion = north\n");
  const chosen = [
    keyOf(undefined, {}),
    keyOf(undefined, { AWS_PROFILE: "ci" }),
    keyOf(undefined, credentials),
  ];
  expect(chosen).toEqual(["D", "C", "firn-tests"]);
  expect(loadAwsProfile("ci", signedIn(scratch))).toEqual({
    region: "north",
    credentials: { accessKeyId: "C", secretAccessKey: "s" },
  });
  expect(() => keyOf("absent", {})).toThrow("no access key");
});

test.each([
  ["s3://name", "https://name.s3.north.amazonaws.com/"],
  ["s3://a.b/folder", "https://s3.north.amazonaws.com/a.b/folder/"],
  ["s3://name?endpoint=host:9000&scheme=http", "http://host:9000/name/"],
  ["s3://name?endpoint=https://host/s3&addressing-style=virtual", "https://name.host/s3/"],
])("%s is at %s", (uri, url) => {
  expect(bucketUrl(parseStoreUri(uri, "/"), "north").href).toBe(url);
});
