import { mkdirSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { writeNar } from "../../../src/formats/nar/write.ts";
import { generateKeyPair } from "../../../src/formats/signature.ts";
import { copyClosure } from "../../../src/store/copy.ts";
import { openStore } from "../../../src/store/open.ts";
import { Substituters } from "../../../src/store/substitution/substituters.ts";
import { collectBytes } from "../../../src/system/text/bytes.ts";
import { diskTree } from "../../../src/system/files/file-tree.ts";
import { fillCache, keys, objectOf, openForTest, serveFolder } from "../../support/caches.js";
import { createScratch } from "../../support/scratch.js";
import { describeStoreContract } from "../contract.js";

describeStoreContract("a cache in a folder", (scratch) =>
  openStore(`file://${scratch.path("a+b%20c")}`, scratch.context()),
);

describeStoreContract("a cache that is filled with PUT", async (scratch) => {
  const { url } = await serveFolder(scratch.path("served"));
  return openStore(`${url}/some/folder?compression=zstd`, scratch.context());
});

const library = objectOf("library");
const app = objectOf("app", [library]);
const newScratch = () => createScratch({ privateRoot: true });

test("a narinfo is uploaded only after its NAR and its references", async () => {
  const scratch = newScratch();
  const { url, requests } = await serveFolder(
    scratch.path("served"),
    ({ method, url }, response) =>
      method === "PUT" && url.startsWith(`/${library.path.slice(0, 32)}`) && response.writeHead(400).end(),
  );
  const cache = await openForTest(url, scratch.context());
  await expect(cache.add([library, app])).rejects.toThrow("HTTP error 400");
  const uploads = requests.filter(({ method }) => method === "PUT").map(({ url }) => url.split(".").at(-1));
  expect(uploads.slice(0, 2)).toEqual(["/nix-cache-info", "xz"]);
  expect(uploads.filter((kind) => kind === "narinfo")).toHaveLength(1);
});

test("a cache that was emptied is filled again, whatever is remembered of it", async () => {
  const scratch = newScratch();
  const context = scratch.context();
  const source = await openForTest(`file://${await fillCache(scratch, "source", [library, app])}`, context);
  const { url } = await serveFolder(scratch.path("served"));
  const copy = async () =>
    (await copyClosure(source, await openForTest(url, context), [app.path], context)).length;
  expect([await copy(), await copy()]).toEqual([2, 0]);
  rmSync(scratch.path("served"), { recursive: true });
  expect(await copy()).toBe(2);
  expect(scratch.read("served/nix-cache-info")).toBe("StoreDir: /nix/store\n");
});

test("writes listings and an index of debug symbols", async () => {
  const scratch = newScratch();
  const member = `lib/debug/.build-id/ab/${"c".repeat(38)}.debug`;
  scratch.write("tree/bar", "foo\n");
  scratch.write(`tree/${member}`, "symbols");
  symlinkSync("bar", scratch.path("tree/link"));
  const object = objectOf("tree", [], await collectBytes(writeNar(diskTree, scratch.path("tree"))));
  const folder = await fillCache(scratch, "cache", [object], "write-nar-listing=1&index-debug-info=1");
  expect(JSON.parse(scratch.read(`cache/${object.path.slice(0, 32)}.ls`))).toMatchObject({
    version: 1,
    root: { entries: { bar: { size: 4, narOffset: 232 }, link: { target: "bar" } } },
  });
  expect(JSON.parse(scratch.read(`cache/debuginfo/ab${"c".repeat(38)}.debug`))).toEqual({
    archive: `../nar/${readdirSync(`${folder}/nar`)[0]}`,
    member,
  });
});

test("local-nar-cache keeps the NARs that were read", async () => {
  const scratch = newScratch();
  const folder = await fillCache(scratch, "cache", [library]);
  mkdirSync(scratch.path("kept"));
  const cache = await openForTest(`file://${folder}?local-nar-cache=kept`, scratch.context());
  await collectBytes(cache.readNar(library.path));
  rmSync(`${folder}/nar`, { recursive: true });
  expect(await collectBytes(cache.readNar(library.path))).toEqual(library.nar()[0]);
});

test("a build trace entry is signed on its way in, and found only with a trusted signature", async () => {
  const scratch = newScratch();
  const id = { drvPath: `${"a".repeat(32)}-app?.drv`, output: "out" };
  const { url } = await serveFolder(scratch.path("served"));
  const cache = await openForTest(
    `${url}?secret-key=${scratch.write("key", keys.secretKey)}`,
    scratch.context(),
  );
  await cache.buildTrace.register({ ...id, path: app.path, signatures: [] });
  expect(JSON.parse(scratch.read(`served/build-trace-v2/${id.drvPath}/out.doi`))).toMatchObject({
    outPath: app.path,
    signatures: [{ keyName: "test-1" }],
  });
  const find = async ({ publicKey }) => {
    const context = scratch.context({ substituters: url, "trusted-public-keys": publicKey });
    const caches = new Substituters(await openForTest("dummy://", context), context);
    return caches.findRealisation(id).finally(() => caches.close());
  };
  expect(await find(keys)).toMatchObject({ path: app.path });
  expect(await find(generateKeyPair("test-1"))).toBeUndefined();
});

test.each([
  ["compression=rar", "unknown compression method 'rar'"],
  ["compression-level=high", "not a whole number"],
  ["secret-key=missing", /cannot read the secret key '.*\/missing'/],
  ["secret-key=public", "a public key, not a secret one"],
])("the parameter %s is refused", async (parameter, words) => {
  const scratch = newScratch();
  scratch.write("public", keys.publicKey);
  await expect(openStore(`file://${scratch.path("cache")}?${parameter}`, scratch.context())).rejects.toThrow(
    words,
  );
});

test("a misspelt parameter gets a warning, and a server without a cache is named as that", async () => {
  const scratch = newScratch();
  const context = scratch.context();
  const cache = await openForTest(`${(await serveFolder(scratch.path("none"))).url}?secret_key=x`, context);
  expect(context.emitted).toMatchObject([
    { level: "warning", hint: expect.stringContaining("'secret-key'") },
  ]);
  await expect(cache.describe()).rejects.toThrow("not a binary cache");
});
