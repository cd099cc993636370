import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { collectBytes } from "../../src/system/text/bytes.ts";
import { FirnError } from "../../src/system/errors.ts";
import { download, isNotFound, request } from "../../src/system/http/index.ts";
import { parseNetrc } from "../../src/system/http/netrc.ts";
import { proxyFor } from "../../src/system/http/proxies.ts";
import { serve } from "../support/http-server.js";
import { createScratch } from "../support/scratch.js";

const scratch = createScratch();
const content = "0123456789".repeat(100);
const upgrade = { connection: "upgrade", upgrade: "other" };
const basic = (login) => `Basic ${btoa(login)}`;

async function get(url, context = scratch.context(), options = {}) {
  return String(await collectBytes((await download(url, context, options)).body));
}

function cutAfter(response, length, headers = {}) {
  response.writeHead(200, { "content-length": content.length, ...headers });
  response.write(content.slice(0, length), () => setTimeout(() => response.destroy(), 30));
}

describe("retries", () => {
  test("a cut download resumes where it was", async () => {
    const { url, requests } = await serve(({ headers }, response, count) => {
      if (count === 1) return cutAfter(response, 305);
      const from = Number(/\d+/.exec(headers.range));
      response.writeHead(206, { "content-range": `bytes ${from}-999/1000` }).end(content.slice(from));
    });
    expect(await get(url)).toBe(content);
    expect(requests).toHaveLength(2);
  });

  test("a server without ranges sends it all again", async () => {
    const { url } = await serve((_, response, count) =>
      count < 3 ? cutAfter(response, 400 - count * 99) : response.end(content),
    );
    expect(await get(url)).toBe(content);
  });

  test("two versions of a file are never spliced", async () => {
    const { url } = await serve((_, response, count) => cutAfter(response, 300, { etag: `"${count}"` }));
    await expect(get(url)).rejects.toThrow("the file changed");
  });

  test("429 and 5xx are tried again, no sooner than Retry-After", async () => {
    const times = [];
    const { url } = await serve((_, response, count) => {
      times.push(performance.now());
      response.writeHead([429, 502, 200][count - 1], count === 1 ? { "retry-after": "1" } : {}).end("done");
    });
    expect(await get(url)).toBe("done");
    expect(times[1] - times[0]).toBeGreaterThan(950);
  });

  test.each([
    [404, {}, "http-error", 1],
    [401, {}, "unauthorized", 1],
    [429, { "retry-after": "3600" }, "rate-limited", 1],
    [503, {}, "http-error", 2],
  ])("status %i with %j ends as %s after %i attempts", async (status, headers, code, attempts) => {
    const { url, requests } = await serve((_, response) => response.writeHead(status, headers).end());
    const error = await get(url, scratch.context({ "download-attempts": 2 })).catch((error) => error);
    expect([error.code, isNotFound(error), requests.length]).toEqual([code, status === 404, attempts]);
  });

  test.each([
    ["stalls", (response) => response.write("start"), "the transfer stalled and timed out"],
    ["never answers", () => {}, "the server did not answer in time"],
    [
      "switches protocols",
      (response) => response.writeHead(101, upgrade).end(),
      "the connection was closed early",
    ],
  ])("a server that %s is given up on", async (_, answer, reason) => {
    const { url } = await serve((_, response) => answer(response));
    const context = scratch.context({ "stalled-download-timeout": 1, "download-attempts": 1 });
    await expect(get(url, context)).rejects.toMatchObject({
      code: "network-error",
      message: expect.stringContaining(reason),
    });
  });

  test("a slow reader is not taken for a stalled server", async () => {
    const large = Buffer.alloc(32_000_000, "x");
    const { url } = await serve((_, response) => response.end(large));
    const { body } = await request(
      url,
      scratch.context({ "stalled-download-timeout": 1, "download-attempts": 1 }),
    );
    await sleep(2500);
    expect((await collectBytes(body)).equals(large)).toBe(true);
  });

  test("a header that cannot be sent is not tried again", async () => {
    const { url, requests } = await serve((_, response) => response.end());
    const context = scratch.context();
    await expect(get(url, context, { headers: { authorization: "two\nlines" } })).rejects.toThrow(
      "a header is not valid",
    );
    expect([requests.length, context.emitted.filter(({ type }) => type === "message")]).toEqual([0, []]);
  });

  test("an upload whose source fails is not left waiting", async () => {
    const { url } = await serve(() => {});
    function* open() {
      yield Buffer.from("start");
      throw new FirnError("io", "cannot read the rest");
    }
    await expect(
      request(url, scratch.context(), { method: "PUT", body: { size: 99, open } }),
    ).rejects.toThrow("cannot read the rest");
  });

  test.each([
    ["shorter", 99],
    ["longer", 3],
  ])("an upload that is %s than announced fails at once", async (_, size) => {
    const { url } = await serve(() => {});
    const body = { size, open: () => [Buffer.from("start")] };
    await expect(request(url, scratch.context(), { method: "PUT", body })).rejects.toThrow(
      `the ${size} bytes`,
    );
  });

  test("an upload that is answered early gives its connection up", async () => {
    const { url } = await serve(({ method }, response) =>
      response.writeHead(method === "PUT" ? 403 : 200).end("done"),
    );
    const context = scratch.context({ "http-connections": 1 });
    const chunk = Buffer.alloc(1_000_000);
    const body = { size: 60 * chunk.length, open: () => Array(60).fill(chunk) };
    await expect(request(url, context, { method: "PUT", body })).rejects.toMatchObject({ status: 403 });
    expect(await get(url, context)).toBe("done");
  });

  test("an answer that came while the process was busy is not late", async () => {
    const { url } = await serve((_, response) => {
      response.end("done");
      // From here, the next thing that the event loop does is to run its timers.
      setImmediate(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500));
    });
    expect(await get(url, scratch.context({ "stalled-download-timeout": 1, "download-attempts": 1 }))).toBe(
      "done",
    );
  });

  test("an abort is not the end of a body that has no length", async () => {
    const { url } = await serve(({ socket }) => socket.write("HTTP/1.0 200 OK\r\n\r\npartial"));
    const controller = new AbortController();
    const { body } = await request(url, scratch.context(), { signal: controller.signal });
    controller.abort(new Error("stopped"));
    await expect(collectBytes(body)).rejects.toThrow("stopped");
  });

  test("an upload is sent whole each time", async () => {
    const received = [];
    const { url } = await serve(async (incoming, response, count) => {
      received.push(String(await collectBytes(incoming)));
      response.writeHead(count === 1 ? 500 : 201).end();
    });
    const body = { size: content.length, open: () => [Buffer.from(content)] };
    (await request(url, scratch.context(), { method: "PUT", body })).discard();
    expect(received).toEqual([content, content]);
  });
});

describe("credentials", () => {
  test("stay with their origin at a redirect", async () => {
    const other = await serve((_, response) => response.end("there"));
    const home = await serve(({ url }, response) =>
      response.writeHead(302, { location: url === "/" ? "/moved" : `http://localhost:${other.port}/` }).end(),
    );
    const context = scratch.context({
      "netrc-file": scratch.write("netrc", "default login me password secret"),
    });
    expect(await get(home.url, context, { headers: { "Private-Token": "token" } })).toBe("there");
    const seen = ({ headers }) => [headers.authorization, headers["private-token"]];
    expect(home.requests.map(seen)).toEqual(Array(2).fill([basic("me:secret"), "token"]));
    expect(other.requests.map(seen)).toEqual([[undefined, undefined]]);
  });

  test("in a URL are sent, and never shown", async () => {
    const { port, requests } = await serve((_, response) => response.writeHead(401).end());
    const context = scratch.context();
    const error = await get(`http://me:se%40cret@127.0.0.1:${port}/?token=cret`, context).catch(
      (error) => error,
    );
    expect(requests[0].headers.authorization).toBe(basic("me:se@cret"));
    expect(JSON.stringify([error.toRecord(), context.emitted])).not.toContain("cret");
  });

  test("netrc files have comments, quotes and macros", () => {
    const text =
      '# machine no\r\nmachine A.example login a password "p \\"q"\r\nmacdef init\r\nlogin x\r\n\r\ndefault login d password #1';
    expect(parseNetrc(text)).toEqual([
      { machine: "a.example", login: "a", password: 'p "q' },
      { login: "d", password: "#1" },
    ]);
  });
});

describe("proxies", () => {
  test("http_proxy is used, with its password, unless no_proxy says otherwise", async () => {
    const origin = await serve((_, response) => response.end("direct"));
    const proxy = await serve(({ url, headers }, response) =>
      response.end(`${url} ${headers["proxy-authorization"]}`),
    );
    const env = { ...scratch.env, http_proxy: `me:pass@127.0.0.1:${proxy.port}` };
    expect(await get(`${origin.url}/a`, scratch.context({}, { env }))).toBe(
      `${origin.url}/a ${basic("me:pass")}`,
    );
    expect(await get(origin.url, scratch.context({}, { env: { ...env, NO_PROXY: "x, 127.0.0.0/8" } }))).toBe(
      "direct",
    );
  });

  test.each([
    ["*", "https://a.example", true],
    [".example", "https://a.example", true],
    ["example", "https://notexample", false],
    ["a.example:443", "https://a.example", true],
    ["a.example:8443", "https://a.example", false],
    ["::1", "https://[::1]:8", true],
    ["", "https://a.example", false],
  ])("no_proxy=%s and %s: direct is %s", (no_proxy, url, direct) => {
    expect(proxyFor(new URL(url), { ALL_PROXY: "proxy.example:1", no_proxy }) === undefined).toBe(direct);
  });
});

test("requests share connections, and no more than http-connections of them", async () => {
  const { url, requests } = await serve(({ url }, response) => response.end(url));
  const context = scratch.context({ "http-connections": 3 });
  const paths = Array.from({ length: 40 }, (_, index) => `/${index}`);
  expect(await Promise.all(paths.map((path) => get(url + path, context)))).toEqual(paths);
  expect(new Set(requests.map(({ socket }) => socket)).size).toBe(3);
});

test("an ETag spares the download, and an immutable link is kept across redirects", async () => {
  const { url } = await serve(({ url, headers }, response) => {
    if (url === "/")
      response.writeHead(302, { location: "/v1", link: '<http://x/v1>; rel="immutable"' }).end();
    else response.writeHead(headers["if-none-match"] === '"1"' ? 304 : 200, { etag: '"1"' }).end();
  });
  const first = await request(url, scratch.context());
  expect(first).toMatchObject({ url: `${url}/v1`, notModified: false, immutableUrl: "http://x/v1" });
  expect(await request(url, scratch.context(), { etag: first.etag })).toMatchObject({ notModified: true });
});

test("a content encoding is undone only on request", async () => {
  const packed = gzipSync("text");
  const { url } = await serve((_, response) =>
    response.writeHead(200, { "content-encoding": "gzip" }).end(packed),
  );
  expect(await get(url, scratch.context(), { decode: true })).toBe("text");
  expect(await get(url)).toBe(String(packed));
});

test("an encoding that changes nothing is passed over, and an unknown one is named", async () => {
  const { url } = await serve((request, response) =>
    response.writeHead(200, { "content-encoding": request.url.slice(1) }).end("text"),
  );
  const decoded = (encoding) => get(`${url}/${encoding}`, scratch.context(), { decode: true });
  for (const encoding of ["", "Identity", "aws-chunked"]) expect(await decoded(encoding)).toBe("text");
  await expect(decoded("odd")).rejects.toThrow(`'${url}/odd': its content encoding 'odd' is unknown`);
});

test.each([
  ["file:///dev/null", "it redirects to"],
  ["/", "more than 20 times"],
])("a redirect to %s is refused", async (location, message) => {
  const { url } = await serve((_, response) => response.writeHead(301, { location }).end());
  await expect(get(url)).rejects.toThrow(message);
});

test("file URLs are read, and loopback works offline", async () => {
  const context = scratch.context({ offline: true });
  expect(await get(`file://${encodeURI(scratch.write("a b+c", "local"))}`, context)).toBe("local");
  expect(isNotFound(await get(`file://${scratch.path("none")}`).catch((error) => error))).toBe(true);
  expect(await get((await serve((_, response) => response.end("near"))).url, context)).toBe("near");
});
