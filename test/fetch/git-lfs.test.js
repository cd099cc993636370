import { createHash } from "node:crypto";
import { readFileSync, renameSync } from "node:fs";
import { createServer } from "node:https";
import { json } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { serveGit } from "../support/git-server.js";
import { certify, listen } from "../support/network.js";
import { lacks } from "../support/programs.js";
import { startSshd } from "../support/servers.js";
import { createFetcher, createRepository } from "../support/sources.js";

const oidOf = (text) => createHash("sha256").update(text).digest("hex");
const pointerTo = (text) =>
  `version https://git-lfs.github.com/spec/v1\noid sha256:${oidOf(text)}\nsize ${text.length}\n`;
const login = `Basic ${btoa("me:secret")}`;
const helper = "!f() { echo username=me; echo password=secret; }; f";
const linkAt = (href, more) => ({ actions: { download: { href } }, ...more });
const read = ({ folder }, name) => readFileSync(`${folder}/${name}`, "utf8");

/**
 * A repository whose `*.bin` files are in LFS, and its server. `login` is what the batch API wants.
 * `linkTo` gives what it says of a file, and `intercept` may answer a request itself.
 */
async function serveLargeFiles(files, { login, more, linkTo, intercept } = {}) {
  const fetcher = await createFetcher();
  // git-lfs, where it is installed, would make pointers of its own.
  fetcher.scratch.env.GIT_CONFIG_NOSYSTEM = "1";
  const pointers = Object.fromEntries(Object.entries(files).map(([name, text]) => [name, pointerTo(text)]));
  const repository = createRepository(fetcher.scratch, "repo.git", {
    ".gitattributes": "*.bin filter=lfs -text\n",
    ...pointers,
    ...more,
  });
  const objects = new Map(Object.values(files).map((text) => [oidOf(text), text]));
  const batches = [];
  const { url } = await serveGit(fetcher.scratch, async (request, response) => {
    const { authorization } = request.headers;
    if (intercept?.(request, response)) return true;
    if (request.url.startsWith("/objects/")) {
      const body = objects.get(request.url.slice("/objects/".length));
      return response.writeHead(authorization === "Ticket" ? 200 : 403).end(body);
    }
    if (!request.url.endsWith("/objects/batch")) return false;
    if (authorization !== login) return response.writeHead(401).end();
    const asked = (await json(request)).objects;
    batches.push({ url: request.url, count: asked.length });
    const answer = ({ oid }) =>
      objects.has(oid)
        ? (linkTo?.(url, objects.get(oid), batches.length) ?? {
            actions: { download: { href: `${url}/objects/${oid}`, header: { Authorization: "Ticket" } } },
          })
        : { error: { code: 404, message: "no such object" } };
    return response.end(JSON.stringify({ objects: asked.map((each) => ({ ...each, ...answer(each) })) }));
  });
  return { ...fetcher, repository, objects, batches, server: url, url: `git+${url}/repo.git` };
}

test.skipIf(lacks("nix"))("large files take their pointers' places on request, with Nix's hash", async () => {
  const more = {
    "plain.bin": "no pointer",
    "pointer.txt": pointerTo("one"),
    "crlf.bin": pointerTo("one").replaceAll("\n", "\r\n"),
  };
  const files = { "a.bin": "one", "sub/b.bin": "two", "same.bin": "one" };
  const { scratch, fetch, url, batches } = await serveLargeFiles(files, { more });
  expect(read(await fetch(url), "a.bin")).toBe(pointerTo("one"));

  const fetched = await fetch(`${url}?lfs=1`);
  expect(read(fetched, "sub/b.bin")).toBe("two");
  expect(fetched.warnings).toEqual(
    ["crlf", "plain"].map((name) => expect.stringContaining(`'${name}.bin' should be a Git LFS pointer`)),
  );
  expect(batches).toEqual([{ url: "/repo.git/info/lfs/objects/batch", count: 2 }]);
  const byNix = JSON.parse(await scratch.nix(["nix", "flake", "prefetch", "--json", `${url}?lfs=1`]));
  expect(fetched.narHash).toBe(byNix.hash);
});

test("many files are asked for a hundred at a time", async () => {
  const files = Object.fromEntries(Array.from({ length: 101 }, (_, index) => [`${index}.bin`, `${index}`]));
  const { fetch, url, batches } = await serveLargeFiles(files);
  expect(read(await fetch(`${url}?lfs=1`), "100.bin")).toBe("100");
  expect(batches.map(({ count }) => count)).toEqual([100, 1]);
});

test("a file that is missing or is another one is refused by name", async () => {
  const { fetch, url, objects } = await serveLargeFiles({ "a.bin": "one" });
  for (const wrong of ["two", "one more"]) {
    objects.set(oidOf("one"), wrong);
    await expect(fetch(`${url}?lfs=1`)).rejects.toThrow("'a.bin' is not the one that its pointer names");
  }
  objects.clear();
  await expect(fetch(`${url}?lfs=1`)).rejects.toThrow("'a.bin': no such object");
});

test("the login comes from git's credential helper, and the server from .lfsconfig", async () => {
  const { fetch, url, server, repository, batches } = await serveLargeFiles({ "a.bin": "one" }, { login });
  repository.commit({ ".lfsconfig": `[lfs]\nurl = ${server}/elsewhere\n` });
  repository.git("config", "--global", "credential.helper", helper);
  expect(read(await fetch(`${url}?lfs=1`), "a.bin")).toBe("one");
  expect(batches[0].url).toBe("/elsewhere/objects/batch");
});

test.each([
  ["is asked for where only the download wants it", { wanted: login }],
  ["is kept from a link that is signed", { login, authenticated: true }],
])("the login %s", async (_, { wanted, authenticated, ...options }) => {
  const { fetch, url, repository } = await serveLargeFiles(
    { "a.bin": "one" },
    {
      ...options,
      linkTo: (server) => linkAt(`${server}/file`, { authenticated }),
      intercept: ({ url, headers }, response) =>
        url === "/file" && response.writeHead(headers.authorization === wanted ? 200 : 401).end("one"),
    },
  );
  repository.git("config", "--global", "credential.helper", helper);
  expect(read(await fetch(`${url}?lfs=1`), "a.bin")).toBe("one");
});

test("a link that is signed gets no login from netrc either", async () => {
  const { scratch, fetch, url } = await serveLargeFiles(
    { "a.bin": "one" },
    {
      login,
      linkTo: (server) => linkAt(`${server}/file`, { authenticated: true }),
      intercept: ({ url, headers }, response) =>
        url === "/file" && response.writeHead(headers.authorization ? 400 : 200).end("one"),
    },
  );
  const netrc = scratch.write("netrc", "machine 127.0.0.1 login me password secret");
  expect(read(await fetch(`${url}?lfs=1`, { "netrc-file": netrc }), "a.bin")).toBe("one");
});

test.each([
  ["secret", "store"],
  ["outdated", "erase"],
])("the credential helper that gives the password '%s' is told to %s it", async (password, verdict) => {
  const { scratch, fetch, url, repository } = await serveLargeFiles({ "a.bin": "one" }, { login });
  const noting = `!f() { echo $1 >>${scratch.path("calls")}; echo username=me; echo password=${password}; }; f`;
  repository.git("config", "--global", "credential.helper", noting);
  await fetch(`${url}?lfs=1`).catch(() => {});
  expect(scratch.read("calls")).toBe(`get\n${verdict}\n`);
});

test("links that have expired are asked for again", async () => {
  const { fetch, url, batches } = await serveLargeFiles(
    { "a.bin": "one", "b.bin": "two" },
    {
      linkTo: (server, text, batch) =>
        text === "two" && batch === 1 ? linkAt(`${server}/expired`) : undefined,
      intercept: ({ url }, response) => url === "/expired" && response.writeHead(403).end(),
    },
  );
  expect(read(await fetch(`${url}?lfs=1`), "b.bin")).toBe("two");
  expect(batches.map(({ count }) => count)).toEqual([2, 1]);
});

test("a refusal is given in the server's words", async () => {
  const { fetch, url } = await serveLargeFiles(
    { "a.bin": "one" },
    {
      intercept: ({ url }, response) =>
        url.endsWith("/batch") && response.writeHead(403).end('{"message":"Over quota."}'),
    },
  );
  await expect(fetch(`${url}?lfs=1`)).rejects.toThrow("403 Forbidden: Over quota.");
});

test("the remote's lfsurl is asked, with all of git's extra headers for it", async () => {
  let sent;
  const { fetch, url, server, repository } = await serveLargeFiles(
    { "a.bin": "one" },
    {
      intercept: ({ url, headers }) => void (url === "/own/objects/batch" && (sent = headers)),
    },
  );
  repository.commit({ ".lfsconfig": `[remote "origin"]\nlfsurl = ${server}/own\n` });
  for (const header of ["Old: 0", "", "Id: 1", "Secret: 2"])
    repository.git("config", "--global", "--add", `http.${server}.extraHeader`, header);
  repository.git("config", "--global", "http.https://other.invalid.extraHeader", "Foreign: 3");
  await fetch(`${url}?lfs=1`);
  expect([sent.old, sent.id, sent.secret, sent.foreign]).toEqual([undefined, "1", "2", undefined]);
});

test("a setting for one user of a host applies to that user's address", async () => {
  let sent;
  const { fetch, server, repository } = await serveLargeFiles(
    { "a.bin": "one" },
    { login, intercept: ({ url, headers }) => void (url.endsWith("/batch") && (sent = headers)) },
  );
  repository.git("config", "--global", `http.${server.replace("//", "//me@")}.extraHeader`, "Id: 1");
  await fetch(`git+${server.replace("//", "//me:secret@")}/repo.git?lfs=1`);
  expect(sent.id).toBe("1");
});

test.skipIf(lacks("openssl"))("a file's own host gets git's settings for that host", async () => {
  const { scratch, fetch, url, repository } = await serveLargeFiles(
    { "a.bin": "one" },
    { linkTo: () => linkAt(storage) },
  );
  const tls = await certify(scratch);
  const storage = `https://127.0.0.1:${await listen(createServer(tls, (_, response) => response.end("one")))}/`;
  await expect(fetch(`${url}?lfs=1`)).rejects.toThrow("certificate is not trusted");
  scratch.env.https_proxy = "unusable://";
  repository.git("config", "--global", `http.${storage}.proxy`, "");
  repository.git("config", "--global", `http.${storage}.sslCAInfo`, tls.authority);
  expect(read(await fetch(`${url}?lfs=1`), "a.bin")).toBe("one");
});

test.skipIf(lacks("openssl"))("certificates go unchecked only where git is told so", async () => {
  const { scratch, fetch, url, repository } = await serveLargeFiles(
    { "a.bin": "one" },
    { linkTo: () => linkAt(first) },
  );
  const tls = await certify(scratch);
  const start = async (answer) => `https://127.0.0.1:${await listen(createServer(tls, answer))}/`;
  const second = await start((_, response) => response.end("one"));
  const first = await start((_, response) => response.writeHead(302, { location: second }).end());
  const fetchAnew = async () => {
    repository.commit({ other: repository.git("rev-parse", "HEAD") });
    return read(await fetch(`${url}?lfs=1`, { refresh: true }), "a.bin");
  };
  repository.git("config", "--global", `http.${first}.sslVerify`, "no");
  await expect(fetchAnew()).rejects.toThrow(`from '${new URL(second).host}': its certificate is not trusted`);
  scratch.env.GIT_SSL_NO_VERIFY = "1";
  expect(await fetchAnew()).toBe("one");
  delete scratch.env.GIT_SSL_NO_VERIFY;
  repository.git("config", "--global", "http.sslVerify", "false");
  expect(await fetchAnew()).toBe("one");
});

test("a repository on this machine gives the large files that it has", async () => {
  const { fetch, repository, batches } = await serveLargeFiles({ "a.bin": "one" });
  const url = `${repository.url}?ref=main&lfs=1`;
  await expect(fetch(url)).rejects.toThrow("lacks some of its Git LFS files");
  repository.write({ [oidOf("one").replace(/(..)(..).*/, ".git/lfs/objects/$1/$2/$&")]: "one" });
  expect(read(await fetch(url), "a.bin")).toBe("one");
  renameSync(`${repository.folder}/.git/lfs`, `${repository.folder}/.git/moved`);
  repository.git("config", "lfs.storage", "moved");
  repository.commit({ other: "" });
  expect(read(await fetch(url), "a.bin")).toBe("one");
  expect(batches).toEqual([]);
});

test.each([
  ["its only remote", () => {}],
  [
    "the remote that remote.lfsdefault names",
    ({ git, url }) => (git("remote", "add", "origin", url), git("config", "remote.lfsdefault", "upstream")),
  ],
])("a repository on this machine asks %s for the others", async (_, prepare) => {
  const { fetch, repository, server } = await serveLargeFiles({ "a.bin": "one" });
  repository.git("remote", "add", "upstream", `${server}/repo.git`);
  prepare(repository);
  expect(read(await fetch(`${repository.url}?ref=main&lfs=1`), "a.bin")).toBe("one");
});

describe.skipIf(lacks("sshd"))("an SSH server", () => {
  /** `programs` gives the server's scripts by name. */
  async function serveOverSsh(files, programs) {
    const served = await serveLargeFiles(files, { login: "SSH" });
    const { scratch, repository } = served;
    for (const [name, script] of Object.entries(programs(served)))
      scratch.write(`bin/git-lfs-${name}`, `#!/bin/sh\n${script}\n`, 0o755);
    scratch.env.PATH = `${scratch.path("bin")}:${scratch.env.PATH}`;
    const { address, key } = await startSshd(scratch);
    const [host, port] = address.split(":");
    const options = `-F /dev/null -i ${key} -p ${port} -oLogLevel=error -oUserKnownHostsFile=/dev/null -oStrictHostKeyChecking=no`;
    repository.git("config", "--global", "core.sshCommand", `ssh ${options}`);
    return { ...served, host, url: `git+ssh://${address}${repository.folder}?lfs=1` };
  }
  const ticketFor = (path, server) => ({
    authenticate: `[ "$*" = "${path} download" ] &&
      echo '${JSON.stringify({ href: `${server}/lfs`, header: { Authorization: "SSH" } })}'`,
  });

  test("hands out the ticket for its large files", async () => {
    const { fetch, url } = await serveOverSsh({ "a.bin": "one" }, ({ repository, server }) =>
      ticketFor(repository.folder, server),
    );
    expect(read(await fetch(url), "a.bin")).toBe("one");
  });

  test("is given the path of HOST:PATH as it is written", async () => {
    const { fetch, repository, host } = await serveOverSsh({ "a.bin": "one" }, ({ server }) =>
      ticketFor("me/it.git", server),
    );
    repository.git("remote", "add", "origin", `${host}:me/it.git`);
    expect(read(await fetch(`${repository.url}?ref=main&lfs=1`), "a.bin")).toBe("one");
  });

  test("with no HTTP side sends the files itself", async () => {
    const files = { "a.bin": "0000 in several packets 0001", "b.bin": "two" };
    const { scratch, fetch, url, objects, batches } = await serveOverSsh(files, ({ scratch }) => ({
      transfer: `exec ${process.execPath} ${import.meta.dirname}/lfs-transfer-server.js ${scratch.path("objects")} 4`,
    }));
    await expect(fetch(url)).rejects.toThrow("'a.bin': the server does not have it");
    for (const [oid, text] of objects) scratch.write(`objects/${oid}`, text);
    const fetched = await fetch(url);
    expect([read(fetched, "a.bin"), read(fetched, "b.bin"), batches]).toEqual([...Object.values(files), []]);
  });

  test("that refuses both ways is quoted", async () => {
    const { fetch, url } = await serveOverSsh({ "a.bin": "one" }, () => ({
      authenticate: "echo LFS is off >&2; exit 1",
    }));
    await expect(fetch(url)).rejects.toThrow(/cannot log in to .* for Git LFS: LFS is off/);
  });
});
