import { setTimeout as sleep } from "node:timers/promises";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { collectBytes } from "../../../src/system/text/bytes.ts";
import { FirnError } from "../../../src/system/errors.ts";
import { download, isNotFound, request } from "../../../src/system/http/index.ts";
import { parseNetrc } from "../../../src/system/http/netrc.ts";
import { serve } from "../../support/http-server.js";
import { createScratch } from "../../support/scratch.js";

const scratch = createScratch();
const content = "0123456789".repeat(100);
const [gzip, packed] = [{ "content-encoding": "gzip" }, gzipSync(content)];
const quick = (settings) =>
  scratch.context({ "filetransfer-retry-delay": 1, "filetransfer-retry-delay-rate-limited": 1, ...settings });
const upgrade = { connection: "upgrade", upgrade: "other" };
const basic = (login) => `Basic ${btoa(login)}`;

async function get(url, context = scratch.context(), options = {}) {
  return String(await collectBytes((await download(url, context, options)).body));
}

function cutAfter(response, length, headers = {}) {
  response.writeHead(200, { "content-length": content.length, ...headers });
  response.write(content.slice(0, length), () => setTimeout(() => response.destroy(), 30));
}

function sendRange({ headers }, response, version = {}, most = content.length) {
  const from = Number(/\d+/.exec(headers.range));
  const part = content.slice(from, from + most);
  response
    .writeHead(206, { "content-range": `bytes ${from}-${from + part.length - 1}/1000`, ...version })
    .end(part);
}

describe("retries", () => {
  test.each([
    ["has an ETag", { etag: '"1"' }, {}],
    ["has a date", { "last-modified": "Wed, 01 Jan 2025 00:00:00 GMT" }, {}],
    ["will have its hash checked", {}, { isHashChecked: true }],
  ])("a cut download that %s resumes where it was", async (_, version, options) => {
    const { url, requests } = await serve((request, response, count) =>
      count === 1 ? cutAfter(response, 305, version) : sendRange(request, response, version),
    );
    expect(await get(url, quick(), options)).toBe(content);
    expect(requests.map(({ headers }) => headers.range)).toEqual([undefined, "bytes=305-"]);
  });

  test("a server that sends less of a range than was asked for is asked for the rest", async () => {
    const etag = { etag: '"1"' };
    const { url } = await serve((request, response, count) =>
      count === 1 ? cutAfter(response, 100, etag) : sendRange(request, response, etag, 100),
    );
    expect(await get(url, quick())).toBe(content);
  });

  test("a server without ranges sends it all again", async () => {
    const { url } = await serve((_, response, count) =>
      count < 3 ? cutAfter(response, 400 - count * 99) : response.end(content),
    );
    expect(await get(url, quick())).toBe(content);
  });

  const other = content.replace("0", "X");
  const justWritten = {
    date: "Wed, 01 Jan 2025 00:00:00 GMT",
    "last-modified": "Wed, 01 Jan 2025 00:00:00 GMT",
  };
  test.each([
    ["another ETag", { etag: '"1"' }, { etag: '"2"' }, other],
    ["no ETag any more", { etag: '"1"' }, {}, other],
    ["the same weak ETag", { etag: 'W/"1"' }, { etag: 'W/"1"' }, other],
    ["another size", { etag: '"1"' }, { etag: '"1"', "content-length": 1001 }, `${other}!`],
    ["another immutable link", { link: '</1>; rel="immutable"' }, { link: '</2>; rel="immutable"' }, content],
    ["the date of the second in which it was served", justWritten, justWritten, other],
    ["nothing to tell it by", {}, {}, other],
    ["less than was read, and no size", {}, {}, "0123"],
  ])("a file that comes again with %s is not spliced", async (_, before, after, body) => {
    const { url } = await serve((request, response, count) => {
      if (count === 1) cutAfter(response, 300, before);
      else if (request.headers.range && !before.etag) sendRange(request, response, after);
      else response.writeHead(200, after).end(body);
    });
    await expect(get(url, quick())).rejects.toThrow("the file changed");
  });

  test("another file that a redirect now leads to is not spliced on, though its ETag is the same", async () => {
    const { url } = await serve((request, response, count) => {
      if (request.url === "/") response.writeHead(302, { location: `/v${count}` }).end();
      else if (request.url === "/v1") cutAfter(response, 300, { etag: '"1"' });
      else sendRange(request, response, { etag: '"1"' });
    });
    await expect(get(url, quick())).rejects.toThrow("the file changed");
  });

  test.each([
    ["compresses as it sends", (request, response) => sendRange(request, response)],
    [
      "keeps it compressed",
      ({ headers }, response) => response.writeHead(headers.range ? 206 : 200, gzip).end(packed),
    ],
    [
      "has fewer bytes",
      ({ headers }, response) => response.writeHead(headers.range ? 416 : 200, gzip).end(packed),
    ],
  ])("a cut download goes on from a server that %s", async (_, again) => {
    const { url } = await serve((request, response, count) => {
      if (count > 1) return again(request, response);
      response
        .writeHead(200, gzip)
        .write(packed.subarray(0, -10), () => setTimeout(() => response.destroy(), 100));
    });
    expect(await get(url, quick(), { isHashChecked: true })).toBe(content);
  });

  test("an outage of three seconds is waited out, with one notice for all its requests", async () => {
    const end = performance.now() + 3000;
    const { url } = await serve(({ url }, response) =>
      response.writeHead(performance.now() < end ? Number(url.slice(1)) : 200).end("done"),
    );
    const context = scratch.context();
    const statuses = [500, 502, 503, 503, 503];
    expect(await Promise.all(statuses.map((status) => get(`${url}/${status}`, context)))).toEqual(
      Array(5).fill("done"),
    );
    expect(context.emitted.filter(({ level }) => level === "notice")).toHaveLength(1);
  });

  test("a connection that the server ends as it is used again costs no attempt", async () => {
    const { url } = await serve((_, response, count) =>
      count === 2 ? response.destroy() : response.end("done"),
    );
    const context = scratch.context({ "download-attempts": 1 });
    expect([await get(url, context), await get(url, context)]).toEqual(["done", "done"]);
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
    [202, {}, "http-error", 2],
    [203, {}, "http-error", 1],
    [304, {}, "http-error", 1],
  ])("status %i with %j ends as %s after %i attempts", async (status, headers, code, attempts) => {
    const { url, requests } = await serve((_, response) => response.writeHead(status, headers).end());
    const error = await get(url, quick({ "download-attempts": 2 })).catch((error) => error);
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

  test("a request that timed out is sent again", async () => {
    const { url } = await serve((_, response, number) => number > 1 && response.end("there"));
    expect(await get(url, quick({ "stalled-download-timeout": 1 }))).toBe("there");
  });

  test("a caller's headers about the connection are left out, as HTTP/2 demands", async () => {
    const { url } = await serve(({ headers }, response) => response.end(`${headers.te} ${headers.own}`));
    expect(await get(url, quick(), { headers: { TE: "gzip", Own: "kept" } })).toBe("undefined kept");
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

  test("a user in a URL gets that user's password from the netrc file", async () => {
    const { port, requests } = await serve((_, response) => response.end());
    const netrc = scratch.write(
      "users",
      "machine 127.0.0.1 login a password 1 machine 127.0.0.1 login b password 2",
    );
    for (const user of ["b", "token"])
      await get(`http://${user}@127.0.0.1:${port}`, scratch.context({ "netrc-file": netrc }));
    expect(requests.map(({ headers }) => headers.authorization)).toEqual([basic("b:2"), basic("token:")]);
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
  expect(await request(url, scratch.context(), { version: first.version })).toMatchObject({
    notModified: true,
  });
});

test.each([
  ["another file", "/v1", "/v2", false],
  ["another query", "/get?v=1", "/get?v=2", false],
  ["the same file under a new signature", "/v1?date=1&sig=a", "/v1?date=2&sig=b", true],
])(
  "after a redirect to %s, an ETag counts only for the file that gave it",
  async (_, before, after, isSame) => {
    const { url, requests } = await serve(({ url }, response, count) => {
      if (url === "/") response.writeHead(302, { location: count === 1 ? before : after }).end();
      else response.writeHead(200, { etag: '"1"' }).end();
    });
    const { version } = await request(url, scratch.context());
    expect((await request(url, scratch.context(), { version })).notModified).toBe(isSame);
    expect(requests.slice(2).map(({ headers }) => "if-none-match" in headers)).toEqual([false, isSame]);
  },
);

test.each([
  [{ link: '<http://x/next>; rel="next", <http://x/v1>; type="a"; rel=immutable' }, "http://x/v1"],
  [
    { link: "<http://x/style>; rel=preload", "x-amz-meta-link": '<http://x/v1>; rel="immutable"' },
    "http://x/v1",
  ],
  [{ link: '<../v1?rev=1>; REL="canonical immutable"' }, "ORIGIN/v1?rev=1"],
  [{ link: '<http://x/v1>; rel="next"; title="immutable"' }, undefined],
  [{ link: '<http://x/v1>; rel="not-immutable immutable-soon"' }, undefined],
])("the immutable link in %j is %s", async (headers, link) => {
  const { url } = await serve((_, response) => response.writeHead(200, headers).end());
  const response = await request(`${url}/a/b`, scratch.context());
  response.discard();
  expect(response.immutableUrl).toBe(link?.replace("ORIGIN", url));
});

test.each([deflateSync, deflateRawSync])(
  "a file that is stored with deflate is undone (%#)",
  async (pack) => {
    const { url } = await serve((_, response) =>
      response.writeHead(200, { "content-encoding": "deflate" }).end(pack(content)),
    );
    expect(await get(url)).toBe(content);
  },
);

test("content encodings are asked for and undone, in a refusal too", async () => {
  const { url, requests } = await serve(({ url }, response) =>
    response
      .writeHead(Number(url.slice(1)), { "content-encoding": "gzip, br" })
      .end(brotliCompressSync(packed)),
  );
  expect(await get(`${url}/200`)).toBe(content);
  expect(await get(`${url}/200`, scratch.context(), { method: "HEAD" })).toBe("");
  await expect(get(`${url}/403`)).rejects.toMatchObject({ body: content });
  expect(requests[0].headers["accept-encoding"]).toContain("zstd");
});

test.each([
  ["/caf\xc3\xa9?q=\xc3\xa9", "/caf%C3%A9?q=%C3%A9"],
  ["/caf\xe9 au lait", "/caf%E9%20au%20lait"],
  ["/blob?name*=UTF-8''a&b=\"<c>\"#fragment", "/blob?name*=UTF-8''a&b=\"<c>\""],
  ["/{a}/^b\\c/%2e%2e/%7e%2F/100%", "/{a}/^b\\c/%2e%2e/%7e%2F/100%"],
  ["../c/./d?", "/a%20/c/d?"],
  ["?q='", "/a%20/b/start?q='"],
])("a redirect to %j asks for %s", async (location, target) => {
  const { url } = await serve((request, response, count) =>
    count === 1 ? response.writeHead(302, { location }).end() : response.end(request.url),
  );
  expect(await get(`${url}/a%20/b/start`)).toBe(target);
});

test.each([
  ["a very long header", `HTTP/1.1 200 OK\r\nPolicy: ${"a".repeat(90_000)}\r\nContent-Length: 4\r\n\r\ntext`],
  ["a control character", "HTTP/1.1 200 OK\r\nSet-Cookie: a\x01b\r\nContent-Length: 4\r\n\r\ntext"],
  ["bare line feeds", "HTTP/1.0 200 OK\nContent-Length: 4\n\ntext"],
  ["no reason and no length", "HTTP/1.1 200\r\n\r\ntext"],
  ["a folded header", "HTTP/1.1 200 OK\r\nNote: a\r\n b\r\nContent-Length: 4\r\n\r\ntext"],
  ["a space before a colon", "HTTP/1.1 200 OK\r\nNote : a\r\nContent-Length: 4\r\n\r\ntext"],
  ["a space in a name", "HTTP/1.1 200 OK\r\nA Note: a\r\nContent-Length: 4\r\n\r\ntext"],
  ["a line with no colon", "HTTP/1.1 200 OK\r\nNote\r\nContent-Length: 4\r\n\r\ntext"],
  ["its length twice", "HTTP/1.1 200 OK\r\nContent-Length: 4\r\nContent-Length: 4\r\n\r\ntext"],
  ["bytes after its end", "HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\ntext and more"],
  [
    "early hints before an untidy head",
    "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 200 OK\r\nNote\r\nContent-Length: 4\r\n\r\ntext",
  ],
  [
    "chunks and a length",
    "HTTP/1.1 200 OK\r\nContent-Length: 14\r\nTransfer-Encoding: chunked\r\n\r\n4\r\ntext\r\n0\r\n\r\n",
  ],
])("an answer with %s is accepted", async (_, answer) => {
  const { url } = await serve(({ socket }) => socket.end(answer));
  expect(await get(url, scratch.context({ "download-attempts": 1 }))).toBe("text");
});

test("an encoding that changes nothing is passed over, and an unknown one is named", async () => {
  const { url } = await serve((request, response) =>
    response.writeHead(200, { "content-encoding": request.url.slice(1) }).end("text"),
  );
  const decoded = (encoding) => get(`${url}/${encoding}`);
  for (const encoding of ["", "Identity", "aws-chunked"]) expect(await decoded(encoding)).toBe("text");
  await expect(decoded("odd")).rejects.toThrow(`'${url}/odd': its content encoding 'odd' is unknown`);
});

test("an answer with two different lengths is refused", async () => {
  const { url } = await serve(({ socket }) =>
    socket.end("HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 4\r\n\r\ntext"),
  );
  await expect(get(url, scratch.context({ "download-attempts": 1 }))).rejects.toThrow("Content-Length");
});

test.each([
  ["file:///dev/null", "it redirects to"],
  ["https:\\\\[", "it redirects to"],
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
