import {
  chmodSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { Header } from "tar";
import { describe, expect, test } from "vitest";
import { fetchFile, fetchTarball } from "../../src/fetch/download.ts";
import { hashBytes, zeroHash } from "../../src/formats/hash.ts";
import { physicalPath } from "../../src/store/store.ts";
import { serve } from "../support/http-server.js";
import { lacks } from "../support/programs.js";
import { createFetcher, narHashByNix } from "../support/sources.js";

/** A tar file of entries as given, whether or not they make sense. */
function tarOf(...entries) {
  const blocks = entries.flatMap(({ content = "", ...fields }) => {
    const header = new Header({
      type: "File",
      mode: 0o644,
      size: content.length,
      mtime: new Date(5000),
      ...fields,
    });
    header.encode();
    return [header.block, Buffer.from(content.padEnd(Math.ceil(content.length / 512) * 512, "\0"))];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

describe.skipIf(lacks("nix", "zip", "xz", "zstd", "bzip2"))(
  "an archive unpacks to the tree that was packed",
  () => {
    test("in every format", async () => {
      const { scratch, fetch } = await createFetcher();
      const root = scratch.path("tree");
      scratch.write(`tree/${"long-".repeat(30)}/${"name-".repeat(15)}`, "long");
      scratch.write("tree/café", "x".repeat(300_000));
      chmodSync(scratch.write("tree/run", ""), 0o755);
      mkdirSync(`${root}/empty`);
      linkSync(`${root}/café`, `${root}/same`);
      symlinkSync("../".repeat(50), `${root}/link`);
      writeFileSync(Buffer.from(`${root}/caf\xe9`, "latin1"), "not UTF-8");
      utimesSync(`${root}/run`, 2_000_000_000, 2_000_000_000);
      const expected = { narHash: await narHashByNix(scratch, root), lastModified: 2_000_000_000 };

      const packers = {
        "gnu.tar": ["tar", "--format=gnu", "-cf"],
        "pax.tar.gz": ["tar", "--format=pax", "-czf"],
        "a.tar.xz": ["tar", "-cJf"],
        "a.tar.bz2": ["tar", "-cjf"],
        "no-extension": ["tar", "--zstd", "-cf"],
        "a.zip": ["zip", "-qry"],
      };
      for (const [name, [program, ...args]] of Object.entries(packers)) {
        await scratch.run(program, [...args, name, "tree"]);
        expect(await fetch(`file://${scratch.path(name)}`), name).toMatchObject(expected);
      }
    });
  },
);

test("only a single folder at the top is stripped, and a later entry wins", async () => {
  const { scratch, fetch } = await createFetcher();
  const unpack = async (...entries) =>
    (await fetch(`file://${scratch.write("a.tar", tarOf(...entries))}`)).folder;
  expect(readdirSync(await unpack({ path: "a/x" }, { path: "b/y" }))).toEqual(["a", "b"]);
  expect(
    readFileSync(`${await unpack({ path: "./x", content: "1" }, { path: "x", content: "2" })}/x`, "utf8"),
  ).toBe("2");
});

test.each([
  ["an entry above the top", tarOf({ path: "../escaped" }), /leads outside/],
  [
    "an entry through a link",
    tarOf({ path: "a", type: "SymbolicLink", linkpath: ".." }, { path: "a/escaped" }),
    /below a file or a symbolic link/,
  ],
  [
    "a hard link to a file outside",
    tarOf({ path: "a", type: "Link", linkpath: "/etc/hostname" }),
    /hard link to no file/,
  ],
  ["a named pipe", tarOf({ path: "a", type: "FIFO" }), /not a file, a folder or a link/],
  ["its end cut off", tarOf({ path: "a", content: "x".repeat(2000) }).subarray(0, 1000), /cut short/],
  ["a web page in its place", "<html>".repeat(200), /not a tar or zip file/],
  ["half a zip file", "PK\x03\x04 and no more", /damaged zip file/],
  ["nothing in it", "", /archive is empty/],
])("an archive with %s is refused", async (_, content, message) => {
  const { scratch, store, fetch } = await createFetcher();
  const failure = fetch(`file://${scratch.write("a.tar", content)}`);
  await expect(failure).rejects.toMatchObject({
    code: "invalid-archive",
    message: expect.stringMatching(message),
  });
  expect(await store.index.allPaths()).toEqual([]);
});

test.skipIf(lacks("zip"))("a zip file with a changed byte is refused", async () => {
  const { scratch, fetch } = await createFetcher();
  scratch.write("file", "the original");
  const { bytes } = await scratch.spawn("zip", ["-q0", "-", "file"]);
  bytes.write("T", bytes.indexOf("the original"));
  await expect(fetch(`file://${scratch.write("a.zip", bytes)}`)).rejects.toThrow(
    "it is a damaged zip file (the checksum of 'file' is wrong)",
  );
});

test("a download is kept for tarball-ttl, then revalidated by its ETag", async () => {
  const { fetch } = await createFetcher();
  let version = "1";
  const statuses = [];
  const { url } = await serve((request, response) => {
    statuses.push(request.headers["if-none-match"] === version ? 304 : 200);
    response.writeHead(statuses.at(-1), { etag: version }).end(tarOf({ path: "file", content: version }));
  });
  const read = async (settings) =>
    readFileSync(`${(await fetch(`${url}/a.tar`, settings)).folder}/file`, "utf8");

  expect([await read(), await read(), await read({ "tarball-ttl": 0 })]).toEqual(["1", "1", "1"]);
  version = "2";
  expect([await read(), await read({ offline: true, refresh: true }), await read({ refresh: true })]).toEqual(
    ["1", "1", "2"],
  );
  expect(statuses).toEqual([200, 304, 200]);
});

test("a moving URL is locked to the lasting one that its server names", async () => {
  const { fetch } = await createFetcher();
  const rev = "a".repeat(40);
  const { url } = await serve((_, response) =>
    response
      .writeHead(200, { link: `<${url}/v1.tar?rev=${rev}&revCount=7>; rel="immutable"` })
      .end(tarOf({ path: "file" })),
  );
  expect(await fetch(`${url}/latest`)).toMatchObject({
    type: "tarball",
    url: `${url}/v1.tar`,
    rev,
    revCount: 7,
    lastModified: 5,
  });
});

test("a promised hash is checked, and spares a second download", async () => {
  const { scratch, store, fetch } = await createFetcher();
  const { url, requests } = await serve((request, response) =>
    response.end(request.url === "/text" ? "text" : tarOf({ path: "file" })),
  );
  const context = scratch.context({ "tarball-ttl": 0 });
  const request = { url: `${url}/text`, name: "text", sha256: hashBytes("sha256", Buffer.from("text")) };

  for (const attempt of [request, { ...request, url: `${url}/elsewhere` }]) {
    expect(readFileSync(physicalPath(store, await fetchFile(attempt, store, context)), "utf8")).toBe("text");
  }
  expect(requests).toHaveLength(1);
  const wrong = { url: `${url}/a.tar`, name: "source", sha256: zeroHash("sha256") };
  await expect(fetchTarball(wrong, store, context)).rejects.toMatchObject({ code: "hash-mismatch" });
  const { narHash } = await fetch(`file+${url}/text`);
  await expect(fetch({ type: "tarball", url: `${url}/a.tar`, narHash })).rejects.toMatchObject({
    code: "hash-mismatch",
  });
});

test("a damaged memory of a download is ignored", async () => {
  const { scratch, fetch } = await createFetcher();
  const { url } = await serve((_, response) => response.end(tarOf({ path: "file" })));
  const { narHash } = await fetch(url);
  for (const name of readdirSync(scratch.path("home/.cache/firn/fetch/facts"))) {
    scratch.write(`home/.cache/firn/fetch/facts/${name}`, '{"value": {"result": 7}}');
  }
  expect((await fetch(url)).narHash).toBe(narHash);
});
