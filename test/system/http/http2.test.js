import { randomBytes } from "node:crypto";
import { constants, createSecureServer } from "node:http2";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, describe, expect, test } from "vitest";
import { request } from "../../../src/system/http/index.ts";
import { collectBytes } from "../../../src/system/text/bytes.ts";
import { certify, listen, startNginx } from "../../support/network.js";
import { lacks } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";

describe.skipIf(lacks("nginx", "openssl"))("HTTP/2", () => {
  let tls;
  beforeAll(async () => void (tls = await certify(createScratch())));

  const trusting = (settings) =>
    createScratch().context({
      "ssl-cert-file": tls.authority,
      "download-attempts": 1,
      "filetransfer-retry-delay": 1,
      ...settings,
    });
  const get = async (url, context, options) => collectBytes((await request(url, context, options)).body);
  const getMany = (url, count, context) =>
    Promise.all(Array.from({ length: count }, async () => String(await get(url, context))));
  const distinct = (requests, field) => [...new Set(requests.map((entry) => entry[field]))];

  async function nginxWith(directives = "") {
    const scratch = createScratch();
    scratch.write("www/small", "text");
    return { scratch, ...(await startNginx(scratch, tls, `root www; ${directives}`)) };
  }

  /** `handle` gets the stream and the request's number, from 1. */
  async function serveStreams(handle) {
    let count = 0;
    const server = createSecureServer(tls).on("stream", (stream) =>
      handle(
        stream.on("error", () => {}),
        ++count,
      ),
    );
    return `https://127.0.0.1:${await listen(server)}`;
  }

  test("carries many requests to nginx on one connection, unless it is turned off", async () => {
    const { url, requests } = await nginxWith();
    expect(await getMany(`${url}/small`, 90, trusting())).toEqual(Array(90).fill("text"));
    expect([distinct(requests(), "protocol"), distinct(requests(), "connection").length]).toEqual([
      ["HTTP/2.0"],
      1,
    ]);
    await getMany(`${url}/small`, 2, trusting({ http2: false }));
    expect(requests().at(-1).protocol).toBe("HTTP/1.1");
  });

  test.each([
    ["ends each connection after some requests", "keepalive_requests 40;"],
    ["allows few streams", "http2_max_concurrent_streams 5;"],
  ])("loses no request to an nginx that %s", async (_, directives) => {
    const { url } = await nginxWith(directives);
    expect(await getMany(`${url}/small`, 250, trusting())).toEqual(Array(250).fill("text"));
  });

  test("uploads to nginx, and a reader that waits holds no other download up", async () => {
    const { url } = await nginxWith("dav_methods PUT; client_max_body_size 0;");
    const [context, large] = [trusting({ "stalled-download-timeout": 1 }), randomBytes(12 << 20)];
    await get(`${url}/large`, trusting(), {
      method: "PUT",
      body: { size: large.length, open: () => [large] },
    });
    const waiting = await request(`${url}/large`, context);
    (await request(`${url}/large`, context)).discard();
    expect((await get(`${url}/large`, context)).equals(large)).toBe(true);
    await sleep(1300);
    expect((await collectBytes(waiting.body)).equals(large)).toBe(true);
  });

  test.each([
    ["is cancelled", {}, (stream) => stream.destroy(AbortSignal.abort().reason)],
    ["fails", {}, (stream) => stream.destroy(new Error("broken"))],
    ["loses its session", {}, (stream) => stream.session.destroy()],
    ["is reset with no error", {}, (stream) => stream.destroy()],
    ["ends before its length", { "content-length": 8 }, (stream) => stream.destroy()],
  ])("a stream that %s is not taken for the whole file", async (_, headers, cut) => {
    const url = await serveStreams((stream, count) => {
      stream.respond(headers);
      if (count > 1) stream.end("one, two");
      else stream.write("one", () => setTimeout(() => cut(stream), 30));
    });
    expect(String(await get(url, trusting({ "download-attempts": 2 })))).toBe("one, two");
  });

  test("a whole answer counts, though the server then stops the upload", async () => {
    const url = await serveStreams((stream) => {
      stream.respond();
      stream.end("have it", () => stream.close(constants.NGHTTP2_NO_ERROR));
    });
    const { body } = await request(url, trusting(), { method: "PUT", body: Buffer.alloc(8 << 20) });
    await sleep(100);
    expect(String(await collectBytes(body))).toBe("have it");
  });

  test("a Host header becomes the authority, and no value has space around it", async () => {
    const server = createSecureServer(tls, ({ headers }, response) =>
      response.end(`${headers[":authority"]} ${headers.host} <${headers.id}>`),
    );
    const options = { headers: { Host: "storage.test", id: " 1 " } };
    expect(String(await get(`https://127.0.0.1:${await listen(server)}`, trusting(), options))).toBe(
      "storage.test undefined <1>",
    );
  });

  test("a connection that has gone silent is left for a new one", async () => {
    const sessions = new Set();
    const url = await serveStreams((stream) => {
      stream.respond();
      if (sessions.add(stream.session).size === 1) stream.write("one");
      else stream.end("one, two");
    });
    const context = trusting({ "download-attempts": 2, "stalled-download-timeout": 1 });
    expect(String(await get(url, context))).toBe("one, two");
  });

  test("a request is not late while another fills the line", async () => {
    const url = await serveStreams(async (stream, count) => {
      if (count === 2) await sleep(1600);
      stream.respond();
      for (let sent = 0; count === 1 && sent < 16; sent++) stream.write(await sleep(100, "."));
      stream.end();
    });
    const sizes = (await getMany(url, 2, trusting({ "stalled-download-timeout": 1 }))).map(
      ({ length }) => length,
    );
    expect(sizes).toEqual([16, 0]);
  });

  test("a server that asks for HTTP/1.1 gets it", async () => {
    const server = createSecureServer({ ...tls, allowHTTP1: true }, ({ stream, httpVersion }, response) =>
      stream ? stream.close(constants.NGHTTP2_HTTP_1_1_REQUIRED) : response.end(httpVersion),
    );
    expect(await getMany(`https://127.0.0.1:${await listen(server)}`, 3, trusting())).toEqual(
      Array(3).fill("1.1"),
    );
  });
});
