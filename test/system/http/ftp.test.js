import { once } from "node:events";
import { createServer } from "node:net";
import { createInterface } from "node:readline";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { isNotFound, request } from "../../../src/system/http/index.ts";
import { collectBytes } from "../../../src/system/text/bytes.ts";
import { serve } from "../../support/http-server.js";
import { listen, relay } from "../../support/network.js";
import { lacks, lacksFtpServer } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";

const scratch = createScratch();
const content = "line\r\n\n".repeat(50_000);
scratch.write("served/pub/a file", content);

async function get(url, settings = {}, env = {}) {
  const context = scratch.context(
    { "filetransfer-retry-delay": 1, ...settings },
    { env: { ...scratch.env, ...env } },
  );
  return String(await collectBytes((await request(url, context)).body));
}

describe.skipIf(lacksFtpServer() || lacks("nix"))("from a real server", () => {
  async function startFtp(...args) {
    const options = ["-i", "127.0.0.1", "-p", "0", "-d", "served", ...args];
    const running = scratch.spawn("/usr/bin/python3", ["-m", "pyftpdlib", ...options]);
    onTestFinished(() => (running.child.kill(), running));
    let log = "";
    running.child.stderr.on("data", (chunk) => (log += chunk));
    return vi.waitUntil(() => /server on (127.0.0.1:\d+)/.exec(log)?.[1], { timeout: 20_000 });
  }

  test("fetchurl gives Nix's path, also after a redirect, and a missing file is not found", async () => {
    const url = `ftp://${await startFtp()}/pub/a%20file`;
    const words = ["eval", "--impure", "--expr", `builtins.fetchurl { name = "file"; url = "${url}"; }`];
    expect((await scratch.firn(words)).trim()).toBe((await scratch.nix(["nix", ...words])).trim());
    const mirror = await serve((_, response) => response.writeHead(302, { location: url }).end());
    expect(await get(mirror.url)).toBe(content);
    expect(await get(`${url}-absent`).catch(isNotFound)).toBe(true);
  });

  test("the login comes from the URL or from netrc", async () => {
    const address = await startFtp("-u", "me", "-P", "p:@");
    const netrc = scratch.write("netrc", "machine 127.0.0.1 login me password p:@");
    expect(await get(`ftp://me:p%3A%40@${address}/pub/a%20file`)).toBe(content);
    expect(await get(`ftp://${address}/pub/a%20file;type=i`, { "netrc-file": netrc })).toBe(content);
  });
});

/**
 * An old server, with only PASV, which tells an address that is not its own. `send` answers the nth RETR, and
 * `answers` gives other answers by command.
 */
async function startOldServer(send, { greet = (say) => say("220-Welcome\r\n220 Ready"), answers } = {}) {
  const commands = [];
  let data;
  let count = 0;
  const dataServer = createServer();
  const dataPort = await listen(dataServer);
  const server = createServer((control) => {
    const say = (line) => control.write(`${line}\r\n`);
    greet(say);
    createInterface(control.setEncoding("latin1"))
      .on("error", () => {})
      .on("line", async (line) => {
        commands.push(line);
        const verb = line.split(" ")[0];
        if (verb === "RETR") return send(await data, say, ++count);
        if (verb === "PASV") data = once(dataServer, "connection").then(([socket]) => socket);
        const passive = `227 Passive (127,0,0,2,${dataPort >> 8},${dataPort & 255})`;
        const usual = { USER: "230 In", CWD: "250 There", TYPE: "200 Binary", SIZE: "213 5", PASV: passive };
        say({ ...usual, ...answers }[verb] ?? "500 Unknown");
      });
  });
  return { url: `ftp://127.0.0.1:${await listen(server)}/file`, commands, count: () => count };
}

/** The file sets out before the go-ahead does. */
const sendFile = (text) => (data, say) => data.end(text, () => setTimeout(say, 30, "150 Here\r\n226 Done"));

test.each([
  ["is refused for now", (_, say) => say("425 Busy")],
  ["ends early", sendFile("wh")],
  ["stalls", (_, say) => say("150 Here")],
])("a transfer that %s is tried again", async (_, fault) => {
  const { url } = await startOldServer((data, say, n) => (n === 1 ? fault : sendFile("whole"))(data, say));
  expect(await get(url, { "stalled-download-timeout": 1 })).toBe("whole");
});

test("a final refusal is given in the server's words, and a line end is not sent", async () => {
  const { url, count } = await startOldServer((_, say) => say("530 Members only"));
  await expect(get(url)).rejects.toMatchObject({
    code: "unauthorized",
    message: expect.stringContaining("FTP error 530 Members only"),
  });
  await expect(get(`${url}%0D%0ANOOP`)).rejects.toThrow("has a control character");
  expect(count()).toBe(1);
});

test.each([
  ["/a/b%2Fc/caf%E9", ["CWD a", "CWD b/c", "RETR café"]],
  ["/%2Fetc/motd;type=I", ["CWD /etc", "RETR motd"]],
  ["//etc//motd", ["CWD /", "CWD etc", "RETR motd"]],
])("the path %s is walked a folder at a time, byte for byte", async (path, expected) => {
  const { url, commands } = await startOldServer(sendFile("whole"));
  await get(url.replace("/file", path));
  expect(commands.filter((command) => /^(CWD|RETR)/.test(command))).toEqual(expected);
});

test.each(["/", ";type=d", ";type=a"])("a URL that ends in %s is refused as unsupported", async (end) => {
  const { url } = await startOldServer(sendFile("whole"));
  await expect(get(url + end)).rejects.toThrow("FTP is only for files, in binary mode");
});

test("nothing is sent until a busy server is ready", async () => {
  let early;
  const greet = (say) => (say("120 Soon"), setTimeout(() => ((early = [...commands]), say("220 Ready")), 50));
  const { url, commands } = await startOldServer(sendFile("whole"), { greet });
  expect([await get(url, { "download-attempts": 1 }), early]).toEqual(["whole", []]);
});

test("a server that wants an account is asked once", async () => {
  const { url, commands } = await startOldServer(sendFile("whole"), {
    answers: { USER: "332 Compte exigé" },
  });
  await expect(get(url)).rejects.toMatchObject({
    code: "unauthorized",
    message: expect.stringContaining("exigé"),
  });
  expect(commands).toEqual(["USER anonymous"]);
});

test("a web proxy is asked in HTTP, and a SOCKS proxy carries both connections", async () => {
  const { url } = await startOldServer(sendFile("whole"));
  const web = await serve((incoming, response) => response.end(incoming.url));
  expect(await get(url, {}, { ftp_proxy: web.url })).toBe(url);

  let tunnels = 0;
  const socks = createServer(async (client) => {
    const [wish] = await once(client, "data");
    tunnels++;
    client.write(Buffer.of(0, 90, 0, 0, 0, 0, 0, 0));
    relay(client, wish.readUInt16BE(2));
  });
  const env = { all_proxy: `socks4://127.0.0.1:${await listen(socks)}` };
  expect([await get(url, { "download-attempts": 1 }, env), tunnels]).toEqual(["whole", 2]);
});
