// The way to a server: its addresses, proxies and certificates.
import { promises as dns } from "node:dns";
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { createSecureServer } from "node:http2";
import { createServer, Socket } from "node:net";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { findAuthorities } from "../../../src/system/http/connections/certificates.ts";
import { request } from "../../../src/system/http/index.ts";
import { proxyFor } from "../../../src/system/http/connections/proxies.ts";
import { isOnNetwork } from "../../../src/system/http/on-network.ts";
import { collectBytes } from "../../../src/system/text/bytes.ts";
import { serve } from "../../support/http-server.js";
import { certify, listen, relay, startProxy, unusedPort } from "../../support/network.js";
import { lacks } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";
import { startSshd } from "../../support/servers.js";

vi.mock("../../../src/system/http/on-network.ts");

const scratch = createScratch();

async function get(url, env = {}, settings = {}) {
  const context = scratch.context(
    { "download-attempts": 1, ...settings },
    { env: { ...scratch.env, ...env } },
  );
  return String(await collectBytes((await request(url, context)).body));
}

/** A SOCKS5 proxy with a login, which leads to `port` on loopback. `hosts` has what it was asked for. */
async function startSocks(port) {
  const hosts = [];
  const server = createServer(async (client) => {
    const next = async () => (await once(client, "data"))[0];
    await next();
    client.write(Buffer.of(5, 2));
    if (String(await next()) !== "\x01\x02me\x03p@s") return client.end(Buffer.of(1, 1));
    client.write(Buffer.of(1, 0));
    const wish = await next();
    hosts.push(wish[3] === 3 ? String(wish.subarray(5, -2)) : wish.subarray(4, 8).join("."));
    client.write(Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0));
    relay(client, port);
  });
  return { address: `127.0.0.1:${await listen(server)}`, hosts };
}

describe("a host with several addresses", () => {
  function resolveTo(...addresses) {
    const spy = vi
      .spyOn(dns, "lookup")
      .mockResolvedValue(addresses.map((address) => ({ address, family: 4 })));
    onTestFinished(() => spy.mockRestore());
  }

  /** Loopback has no slow links, so connecting is put off by the milliseconds given for each address. */
  function delayConnecting(delays) {
    const { connect } = Socket.prototype;
    const spy = vi.spyOn(Socket.prototype, "connect").mockImplementation(function (args) {
      setTimeout(() => this.destroyed || connect.call(this, args), delays[args[0].host] ?? 0).unref();
      return this;
    });
    onTestFinished(() => spy.mockRestore());
  }

  test.each([
    ["the first refuses", ["127.0.0.2", "127.0.0.1"], {}],
    ["the first never answers", ["127.0.0.2", "127.0.0.1"], { "127.0.0.2": 1e6 }],
    ["the only one that works is slow", ["127.0.0.1", "127.0.0.2"], { "127.0.0.1": 800 }],
  ])("is reached when %s", async (_, addresses, delays) => {
    const { port } = await serve((_, response) => response.end("there"));
    resolveTo(...addresses);
    delayConnecting(delays);
    expect(await get(`http://far.test:${port}`)).toBe("there");
  });

  test("is given up after connect-timeout, by all the requests that wait for it", async () => {
    resolveTo("127.0.0.1", "127.0.0.2");
    delayConnecting({ "127.0.0.1": 1e6, "127.0.0.2": 1e6 });
    const [url, settings] = [
      `http://far.test:${await unusedPort()}`,
      { "connect-timeout": 1, "http-connections": 1 },
    ];
    const errors = await Promise.all(
      [1, 2, 3].map(() => get(url, {}, settings).catch(({ message }) => message)),
    );
    expect(errors).toEqual(Array(3).fill(expect.stringContaining("connecting timed out")));
    expect(dns.lookup).toHaveBeenCalledTimes(1);
  });
});

test.each(["EAI_AGAIN", "ENOTFOUND"])(
  "a look-up that fails with %s is repeated only on a network",
  async (code) => {
    const { port } = await serve((_, response) => response.end("there"));
    const lookUp = vi.spyOn(dns, "lookup").mockResolvedValue([{ address: "127.0.0.1", family: 4 }]);
    onTestFinished(() => lookUp.mockRestore());
    const attempt = (isOn) => {
      isOnNetwork.mockReturnValue(isOn);
      lookUp.mockRejectedValueOnce(Object.assign(new Error(code), { code }));
      return get(`http://far.test:${port}`, {}, { "download-attempts": 2, "filetransfer-retry-delay": 1 });
    };
    await expect(attempt(false)).rejects.toThrow("the host name");
    expect(await attempt(true)).toBe("there");
  },
);

describe("proxy variables", () => {
  test("http_proxy is used, with its password, unless no_proxy says otherwise", async () => {
    const origin = await serve((_, response) => response.end("direct"));
    const proxy = await serve(({ url, headers }, response) =>
      response.end(`${url} ${headers["proxy-authorization"]}`),
    );
    const env = { http_proxy: `me:pass@127.0.0.1:${proxy.port}` };
    expect(await get(`${origin.url}/a`, env)).toBe(`${origin.url}/a Basic ${btoa("me:pass")}`);
    expect(await get(origin.url, { ...env, NO_PROXY: "x, 127.0.0.0/8" })).toBe("direct");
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

  test.each([
    ["proxy.example", { scheme: "http", host: "proxy.example", port: 1080 }],
    ["http://proxy.example:80/", { port: 80 }],
    ["HTTPS://[::1]", { scheme: "https", host: "::1", port: 443 }],
    ["socks://proxy.example:9", { scheme: "socks4", port: 9 }],
    ["http://a%5Cb:c@d@proxy.example", { login: { user: "a\\b", password: "c@d" } }],
  ])("%s is read as curl reads it", (https_proxy, proxy) => {
    expect(proxyFor(new URL("https://a.example"), { https_proxy })).toMatchObject(proxy);
  });
});

test.skipIf(lacks("ssh", "sshd"))("ssh -D carries downloads in each version of SOCKS", async () => {
  const [sshd, origin, port] = [
    await startSshd(scratch),
    await serve((_, response) => response.end("there")),
    await unusedPort(),
  ];
  const options = [
    "-F",
    "/dev/null",
    "-oIdentitiesOnly=yes",
    "-oStrictHostKeyChecking=no",
    "-oUserKnownHostsFile=/dev/null",
  ];
  const ssh = scratch.spawn("ssh", [
    ...options,
    "-i",
    sshd.key,
    "-ND",
    `127.0.0.1:${port}`,
    `ssh://${sshd.address}`,
  ]);
  onTestFinished(() => (ssh.child.kill(), ssh));
  const through = (scheme) =>
    get(`http://localhost:${origin.port}`, { all_proxy: `${scheme}://127.0.0.1:${port}` });
  await vi.waitFor(() => through("socks5h"), { timeout: 60_000 });
  for (const scheme of ["socks4", "socks4a", "socks5"]) expect(await through(scheme)).toBe("there");
});

describe.skipIf(lacks("openssl"))("with TLS", () => {
  let tls;
  beforeAll(async () => void (tls = await certify(scratch, ["inside.test", "127.0.0.1"])));
  const serveSecurely = () =>
    listen(createSecureServer(tls, ({ httpVersion }, response) => response.end(httpVersion)));
  const trusting = (env) => ({ SSL_CERT_FILE: tls.authority, ...env });

  test.each([false, true])("a web proxy tunnels HTTP/2 (itself over TLS: %s)", async (isSecure) => {
    const { url, tunnels } = await startProxy(await serveSecurely(), {
      tls: isSecure && tls,
      login: "me:secret",
    });
    const through = (login) =>
      get("https://inside.test/", trusting({ https_proxy: url.replace("//", `//${login}@`) }));
    expect(await through("me:secret")).toBe("2.0");
    expect(tunnels).toEqual(["inside.test:443"]);
    await expect(through("me:wrong")).rejects.toMatchObject({
      message: `cannot download 'https://inside.test/': the proxy '${url}' of https_proxy failed: HTTP error 407`,
      hint: expect.stringContaining("login"),
    });
  });

  test("a SOCKS proxy carries both schemes, and looks names up if it is socks5h", async () => {
    const secure = await startSocks(await serveSecurely());
    const through = (login) =>
      get("https://inside.test/", trusting({ all_proxy: `socks5h://${login}@${secure.address}` }));
    expect(await through("me:p%40s")).toBe("2.0");
    await expect(through("me:bad")).rejects.toMatchObject({ hint: expect.stringContaining("login") });
    const plain = await startSocks((await serve(({ url }, response) => response.end(url))).port);
    expect(await get("http://localhost/a", { all_proxy: `socks5://me:p%40s@${plain.address}` })).toBe("/a");
    expect([secure.hosts, plain.hosts]).toEqual([["inside.test"], ["127.0.0.1"]]);
  });

  test("a proxy that is down is named as the cause", async () => {
    const https_proxy = `127.0.0.1:${await unusedPort()}`;
    await expect(get("https://inside.test/", { https_proxy })).rejects.toThrow(
      `the proxy 'http://${https_proxy}' of https_proxy failed: the connection was refused`,
    );
  });

  test("an authority is trusted wherever curl, Nix or Node would find it, and not otherwise", async () => {
    const url = `https://127.0.0.1:${await serveSecurely()}`;
    await expect(get(url)).rejects.toThrow("certificate is not trusted");
    scratch.write("hashed/0123abcd.0", scratch.read("tls-ca.crt"));
    symlinkSync("removed", scratch.path("hashed/0123abcd.1"));
    for (const name of ["NIX_SSL_CERT_FILE", "SSL_CERT_FILE", "CURL_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"])
      expect(await get(url, { [name]: tls.authority })).toBe("2.0");
    expect(await get(url, { SSL_CERT_DIR: `absent:${scratch.path("hashed")}` })).toBe("2.0");
    const { authority } = await certify(scratch, ["other.test"], "other");
    await expect(get(url, { SSL_CERT_FILE: authority, CURL_CA_BUNDLE: tls.authority })).rejects.toThrow(
      "not trusted",
    );
  });

  test("a certificate for another host is refused", async () => {
    const { url } = await startProxy(await serveSecurely());
    await expect(get("https://outside.test/", trusting({ https_proxy: url }))).rejects.toMatchObject({
      message: expect.stringContaining("not trusted"),
      hint: expect.stringContaining("captive portal"),
    });
  });

  test("a bundle may be untidy, but not absent or empty", async () => {
    const url = `https://127.0.0.1:${await serveSecurely()}`;
    const damaged = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n";
    const untidy = `\ufeff${damaged}# ours\n${scratch.read("tls-ca.crt").trim().replaceAll("\n", "\r\n")}`;
    expect(await get(url, { SSL_CERT_FILE: scratch.write("untidy.pem", untidy) })).toBe("2.0");
    await expect(get(url, { SSL_CERT_FILE: "absent.pem" })).rejects.toMatchObject({
      code: "invalid-setting",
    });
    await expect(get(url, { SSL_CERT_FILE: scratch.write("empty.pem", "") })).rejects.toThrow(
      "no certificate",
    );
  });

  test.runIf(process.platform === "linux")("the system's own bundle is trusted by default", () => {
    expect(findAuthorities(scratch.context())).toMatchObject({
      paths: [expect.stringMatching(/^\/etc\//)],
      withNodes: false,
    });
  });
});
