import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { beforeEach, describe, expect, test } from "vitest";
import { narOfFile } from "../../../src/formats/nar/write.ts";
import { generateKeyPair } from "../../../src/formats/signature.ts";
import { StoreDirectory } from "../../../src/formats/store-directory.ts";
import { textObject } from "../../../src/store/files/add.ts";
import { Substituters } from "../../../src/store/substitution/substituters.ts";
import { fillCache, keys, objectOf, openForTest, serveFolder } from "../../support/caches.js";
import { serve } from "../../support/http-server.js";
import { certify, listen, startProxy } from "../../support/network.js";
import { lacks } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";

const library = objectOf("library");
const tool = objectOf("tool", [library]);
const app = objectOf("app", [library, tool]);
const closure = [library, tool, app];

let scratch;
let runs = 0;
beforeEach(() => void (scratch = createScratch({ privateRoot: true })));

/** One run of Firn that fetches into an empty store, or into `root`. */
async function fetchFrom(substituters, { wanted = [app], root = `root${++runs}`, repair, ...settings } = {}) {
  const context = scratch.context({
    substituters,
    "trusted-public-keys": keys.publicKey,
    "download-attempts": 2,
    "filetransfer-retry-delay": 1,
    "filetransfer-retry-delay-rate-limited": 1,
    ...settings,
  });
  const store = await openForTest(scratch.path(root), context);
  const caches = new Substituters(store, context);
  const failures = await caches.fetch(
    wanted.map(({ info }) => info.path),
    { repair },
  );
  await caches.close();
  return {
    failures: [...failures.values()].map(({ kind, error }) => `${kind}: ${error.message}`),
    valid: (await store.index.allPaths()).map((path) => path.slice(33)).sort(),
    entries: readdirSync(store.files.physicalDirectory).filter((name) => name !== ".links"),
    warnings: context.emitted.filter(({ level }) => level === "warning").map(({ text }) => text),
    sources: context.emitted.flatMap(({ activity }) =>
      activity?.kind === "substitute" ? activity.from : [],
    ),
  };
}

const everything = { failures: [], valid: ["app", "library", "tool"] };
const narInfoOf = (folder, { path }) => join(folder, `${path.slice(0, 32)}.narinfo`);
const narOf = (folder, object) =>
  join(folder, /URL: (.*)/.exec(readFileSync(narInfoOf(folder, object), "utf8"))[1]);
const edit = (file, pattern, replacement) =>
  writeFileSync(file, readFileSync(file, "utf8").replace(pattern, replacement));
const goodCache = async () => `file://${await fillCache(scratch, "good", closure)}`;
const isNar = ({ url }) => url.startsWith("/nar/");

describe("choosing a cache", () => {
  test("the lowest priority wins, and a parameter overrides the cache's own", async () => {
    const [a, b] = [await fillCache(scratch, "a", closure), await fillCache(scratch, "b", closure)];
    appendFileSync(`${a}/nix-cache-info`, "Priority: 40\n");
    appendFileSync(`${b}/nix-cache-info`, "Priority: 30\n");
    expect(await fetchFrom([`file://${a}`, `file://${b}`])).toMatchObject({
      ...everything,
      sources: Array(3).fill(`file://${b}`),
    });
    expect((await fetchFrom([`file://${b}`, `file://${a}?priority=1`])).sources).toEqual(
      Array(3).fill(`file://${a}`),
    );
  });

  test("another local store serves too", async () => {
    await fetchFrom([await goodCache()], { root: "other" });
    expect(await fetchFrom([scratch.path("other")])).toMatchObject(everything);
  });

  test("a path needs a trusted signature, a trusted cache or a content address", async () => {
    const text = textObject(new StoreDirectory(), "note", "text");
    const cache = `file://${await fillCache(scratch, "cache", [...closure, text])}`;
    const stranger = { "trusted-public-keys": generateKeyPair("test-1").publicKey };
    expect(await fetchFrom([cache], { ...stranger, wanted: [app, text] })).toMatchObject({
      valid: ["note"],
      failures: [`absent: no cache has '${app.full}'`],
      warnings: [expect.stringContaining("lacks a signature by a trusted key")],
    });
    expect(await fetchFrom([`${cache}?trusted=1`], stranger)).toMatchObject(everything);
    expect(await fetchFrom([cache], { ...stranger, "require-sigs": false })).toMatchObject(everything);
  });

  test("a narinfo whose references were changed is not trusted", async () => {
    const folder = await fillCache(scratch, "cache", closure);
    edit(narInfoOf(folder, app), /References:.*/, "References: ");
    expect((await fetchFrom([`file://${folder}`])).valid).toEqual([]);
  });

  test("a path whose closure is incomplete is not downloaded", async () => {
    const folder = await fillCache(scratch, "cache", closure);
    rmSync(narInfoOf(folder, tool));
    expect(await fetchFrom([`file://${folder}`])).toMatchObject({
      valid: ["library"],
      failures: [`absent: no cache has '${tool.full}', which '${app.full}' refers to`],
    });
  });

  test("offline, a loopback cache works; without substitute, none is asked", async () => {
    const { url, requests } = await serveFolder(await fillCache(scratch, "cache", closure));
    expect((await fetchFrom([url], { substitute: false })).valid).toEqual([]);
    expect(requests).toEqual([]);
    expect(await fetchFrom([url], { offline: true })).toMatchObject(everything);
  });

  test("repair replaces a damaged path", async () => {
    const cache = await goodCache();
    await fetchFrom([cache], { root: "root" });
    rmSync(scratch.path("root", tool.full));
    expect((await fetchFrom([cache], { root: "root", wanted: [tool], repair: true })).sources).toHaveLength(
      1,
    );
    expect(scratch.read(`root/${tool.full}`)).toContain("tool uses");
  });
});

describe("remembered answers", () => {
  test("last for their lifetimes, unless refresh is set", async () => {
    const folder = await fillCache(scratch, "cache", [library]);
    const { url, requests } = await serveFolder(folder);
    const asked = async (settings) => {
      await fetchFrom([url], { wanted: [library, tool], ...settings });
      return requests.splice(0).filter((request) => !isNar(request)).length;
    };
    expect([await asked(), await asked(), await asked({ refresh: true })]).toEqual([3, 0, 3]);
    expect(await asked({ "narinfo-cache-negative-ttl": 0 })).toBe(1);
    expect(await asked({ "narinfo-cache-positive-ttl": 0 })).toBe(2);
  });

  test.each([
    ["a 401", (response) => response.writeHead(401).end(), "401"],
    ["a 500", (response) => response.writeHead(500).end(), "500"],
    ["a broken connection", (response) => response.destroy(), "closed early"],
    [
      "a captive portal",
      (response) => response.end("\n<!DOCTYPE html><title>Sign in</title>"),
      "an HTML page",
    ],
  ])("do not include %s", async (_, fault, words) => {
    let healed = false;
    const folder = await fillCache(scratch, "cache", closure);
    const { url } = await serveFolder(
      folder,
      (request, response) => !healed && request.url.endsWith(".narinfo") && fault(response),
    );
    expect(await fetchFrom([url], { wanted: closure })).toMatchObject({
      valid: [],
      failures: Array(3).fill(expect.stringMatching(`^broken: .*${words}`)),
      warnings: [expect.stringContaining(words)],
    });
    healed = true;
    expect(await fetchFrom([url])).toMatchObject(everything);
  });

  test("survive a damaged database", async () => {
    scratch.write("home/.cache/firn/binary-caches-v1.sqlite", "not a database".repeat(99));
    expect(
      await fetchFrom([(await serveFolder(await fillCache(scratch, "cache", closure))).url]),
    ).toMatchObject(everything);
  });
});

describe("a cache that is of no use costs one warning, and the next is used", () => {
  const expectWarning = async (url, words, settings) =>
    expect(await fetchFrom([url, await goodCache()], { wanted: closure, ...settings })).toMatchObject({
      ...everything,
      warnings: [expect.stringContaining(words)],
    });

  test("dead", async () => {
    const { url, server } = await serve(() => {});
    server.close();
    await expectWarning(url, "refused");
  });

  test("not a cache", async () =>
    expectWarning((await serveFolder(scratch.path("none"))).url, "not a binary cache"));

  test("for another store directory", async () => {
    scratch.write("foreign/nix-cache-info", "StoreDir: /gnu/store\n");
    await expectWarning(`file://${scratch.path("foreign")}`, "/gnu/store");
  });

  test("hanging, which is waited for once", async () => {
    const { url, requests } = await serve(
      ({ url }, response) => url === "/nix-cache-info" && response.end("Priority: 0\n"),
    );
    await expectWarning(url, "did not answer in time", { "connect-timeout": 2, "http-connections": 1 });
    expect(requests.length).toBeLessThanOrEqual(3);
  });

  test("failing in one download while another waits to try again", async () => {
    const folder = await fillCache(scratch, "cache", closure);
    let count = 0;
    const { url } = await serveFolder(
      folder,
      (request, response) =>
        isNar(request) &&
        (count++ === 0 ? response.writeHead(503, { "retry-after": "30" }).end() : response.destroy()),
    );
    await expectWarning(url, "closed early");
  });

  test("stalling in its NARs", async () => {
    const folder = await fillCache(scratch, "cache", closure);
    const { url } = await serveFolder(
      folder,
      (request, response) => isNar(request) && !response.flushHeaders(),
    );
    await expectWarning(url, "time", { "stalled-download-timeout": 2 });
  });
});

describe("a cache that fails is not one that lacks the path", () => {
  const kindsFrom = async (caches, settings) =>
    (await fetchFrom(caches, settings)).failures.map((failure) => failure.split(":")[0]);

  test.each([
    [503, "broken"],
    [429, "broken"],
    [401, "absent"],
    [404, "absent"],
  ])("where it answers %i from the start, the path is %s", async (status, kind) => {
    const { url } = await serve((_, response) => response.writeHead(status).end());
    expect(await kindsFrom([url])).toEqual([kind]);
  });

  test("one that cannot be reached fails only once it is known as a cache", async () => {
    const { url, server } = await serveFolder(await fillCache(scratch, "cache", [library]));
    await fetchFrom([url], { wanted: [library] });
    server.close().closeAllConnections();
    expect([await kindsFrom([url]), await kindsFrom([`${url}/unknown`])]).toEqual([["broken"], ["absent"]]);
  });

  test.each([
    ["an error", (response) => response.writeHead(500).end()],
    ["a narinfo that is none", (response) => response.end("nonsense")],
  ])("after %s, only a later cache's answer is enough, as in Nix", async (_, fault) => {
    const folder = await fillCache(scratch, "cache", [library]);
    const { url } = await serveFolder(
      folder,
      ({ url }, response) => url.endsWith(".narinfo") && fault(response),
    );
    expect(await kindsFrom([`file://${folder}`, url])).toEqual(["broken"]);
    expect(await kindsFrom([url, `file://${folder}`])).toEqual(["absent"]);
    expect(await kindsFrom([url, await goodCache()])).toEqual([]);
  });

  test("one that is out of order from the start is left out where another answers", async () => {
    const { url } = await serve((_, response) => response.writeHead(503).end());
    expect(await kindsFrom([`file://${await fillCache(scratch, "cache", [library])}`, url])).toEqual([
      "absent",
    ]);
  });

  test.skipIf(lacks("openssl")).each(["nix-cache-info", ".narinfo"])(
    "no other's miss makes up for the public cache's failure at %s",
    async (part) => {
      const tls = await certify(scratch, ["cache.nixos.org"]);
      const server = createServer(tls, ({ url }, response) =>
        response.writeHead(url.endsWith(part) ? 503 : 200).end("StoreDir: /nix/store\n"),
      );
      // The proxy leads to that server, whatever the name.
      scratch.env.https_proxy = (await startProxy(await listen(server))).url;
      const caches = ["https://cache.nixos.org", `file://${await fillCache(scratch, "cache", [library])}`];
      expect(await kindsFrom(caches, { "ssl-cert-file": tls.authority })).toEqual(["broken"]);
    },
  );

  test("a request that is lost is sent again, if the cache has answered others meanwhile", async () => {
    let tries = 0;
    const isLost = ({ url }) => url === `/${library.path.slice(0, 32)}.narinfo` && ++tries === 1;
    const { url } = await serveFolder(await fillCache(scratch, "cache", closure), isLost);
    expect(await fetchFrom([url], { "connect-timeout": 1 })).toMatchObject(everything);
    expect(tries).toBe(2);
  });

  test("one that hangs is not waited for again by the next run, until refresh is set", async () => {
    let isSilent = true;
    const { url, requests } = await serveFolder(await fillCache(scratch, "cache", closure), () => isSilent);
    expect(await kindsFrom([url], { "connect-timeout": 1 })).toEqual(["broken"]);
    isSilent = false;
    expect(await fetchFrom([url])).toMatchObject({
      failures: [expect.stringMatching(/^broken/)],
      warnings: [expect.stringMatching(`${url}.*a short while ago`)],
    });
    expect(requests).toHaveLength(1);
    expect(await fetchFrom([url], { refresh: true })).toMatchObject(everything);
    expect(await fetchFrom([url])).toMatchObject(everything);
  });

  test("its own parameters say how often it is tried", async () => {
    const { url, requests } = await serve((_, response) => response.writeHead(500).end());
    await fetchFrom([`${url}?retry-attempts=4`]);
    expect(requests).toHaveLength(4);
  });
});

describe("a bad NAR is never registered, and the next cache is tried", () => {
  const replaceWith = (content) => (folder) => writeFileSync(narOf(folder, tool), content);
  const [original] = tool.nar();

  test.each([
    [
      "other contents",
      replaceWith(Buffer.from(original.toString("latin1").replace("uses", "USES"), "latin1")),
      "broken",
      "hash mismatch",
    ],
    ["too long", replaceWith(narOfFile(Buffer.alloc(1 << 20))), "broken", "longer than"],
    ["too short", replaceWith(original.subarray(0, 100)), "broken", "100 of"],
    ["a web page", replaceWith("<html><body>Welcome</body></html>"), "broken", "an HTML page"],
    [
      "not compressed as stated",
      (folder) => edit(narInfoOf(folder, tool), "none", "xz"),
      "broken",
      "not valid xz",
    ],
    [
      "in an unknown compression",
      (folder) => edit(narInfoOf(folder, tool), "none", "rar"),
      "broken",
      "'rar'",
    ],
    [
      "outside the cache",
      (folder) => edit(narInfoOf(folder, tool), "nar/", "../cache/nar/"),
      "broken",
      "not a file inside",
    ],
    ["gone", (folder) => rmSync(narOf(folder, tool)), "absent", "does not exist in binary cache"],
  ])("%s", async (_, damage, kind, words) => {
    const folder = await fillCache(scratch, "cache", closure, "compression=none");
    damage(folder);
    const warnings = [expect.stringContaining(words)];
    expect(await fetchFrom([`file://${folder}`])).toMatchObject({
      entries: [library.path],
      valid: ["library"],
      failures: [expect.stringMatching(`^${kind}: .*${tool.full}`)],
      warnings,
    });
    const second = await fetchFrom([`file://${folder}`, await goodCache()]);
    expect(second).toMatchObject({ ...everything, warnings });
    expect(second.sources).toHaveLength(4);
  });

  test("where the next has other references", async () => {
    const folder = await fillCache(scratch, "cache", closure);
    rmSync(narOf(folder, tool));
    const extra = objectOf("extra");
    const other = await fillCache(scratch, "other", [extra, objectOf("tool", [extra])]);
    expect(await fetchFrom([`file://${folder}`, `file://${other}`])).toMatchObject({
      failures: [],
      valid: ["app", "extra", "library", "tool"],
    });
  });

  const word = (text) => {
    const bytes = Buffer.alloc(8 + Math.ceil(text.length / 8) * 8);
    bytes.writeUInt32LE(text.length);
    bytes.write(text, 8);
    return bytes;
  };
  const entry = (name) => [
    "entry",
    "(",
    "name",
    name,
    "node",
    "(",
    "type",
    "regular",
    "contents",
    "x",
    ")",
    ")",
  ];

  test.each([[[".."]], [["../escaped"]], [["a\0b"]], [["a", "a"]], [["b", "a"]]])(
    "with the names %j",
    async (names) => {
      const nar = Buffer.concat(
        ["nix-archive-1", "(", "type", "directory", ...names.flatMap(entry), ")"].map(word),
      );
      const { path, full, info } = objectOf("odd", [], nar);
      scratch.write("cache/nix-cache-info", "");
      scratch.write("cache/odd.nar", nar);
      const fields = `StorePath: ${full}\nURL: odd.nar\nCompression: none\nNarHash: sha256:${info.narHash.hex}\nNarSize: ${nar.length}\n`;
      scratch.write(`cache/${path.slice(0, 32)}.narinfo`, fields);
      const result = await fetchFrom([`file://${scratch.path("cache")}?trusted=1`], {
        wanted: [{ info }],
        root: "root",
      });
      expect(result).toMatchObject({ entries: [], failures: [expect.stringMatching(/^broken/)] });
      expect(existsSync(scratch.path("root/nix/escaped"))).toBe(false);
    },
  );
});

test("calls that overlap download a path once", async () => {
  const { url, requests } = await serveFolder(await fillCache(scratch, "cache", closure));
  const context = scratch.context({ substituters: url, "trusted-public-keys": keys.publicKey });
  const caches = new Substituters(await openForTest(undefined, context), context);
  const results = await Promise.all([caches.fetch([app.path]), caches.fetch([tool.path])]);
  expect([...results.map((failures) => failures.size), requests.filter(isNar).length]).toEqual([0, 0, 3]);
  await caches.close();
});

test("a cache that one part of a run has given up is not tried by the next", async () => {
  const { url, requests } = await serve((_, response) => response.writeHead(401).end());
  const context = scratch.context({ substituters: url });
  const store = await openForTest("dummy://", context);
  for (const { path } of closure) expect(await new Substituters(store, context).find(path)).toBeUndefined();
  expect(requests).toHaveLength(1);
});
