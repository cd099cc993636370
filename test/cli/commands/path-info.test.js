// The commands that look into closures.
import { symlinkSync } from "node:fs";
import { stripVTControlCharacters } from "node:util";
import { beforeAll, expect, test } from "vitest";
import { narOfFile, writeNar } from "../../../src/formats/nar/write.ts";
import { openStore } from "../../../src/store/open.ts";
import { diskTree } from "../../../src/system/files/file-tree.ts";
import { fillCache, objectOf } from "../../support/caches.js";
import { lacks } from "../../support/programs.js";
import { createScratch } from "../../support/scratch.js";

const scratch = createScratch({ privateRoot: true });
const libc = objectOf("libc-2.0", [], narOfFile(Buffer.alloc(20_000)));
const data = objectOf("data", [], narOfFile(Buffer.alloc(50_000)));
// The hash part lies across the end of the first chunk that is read.
const ssl = objectOf(
  "ssl-3.0",
  [libc, data],
  narOfFile(Buffer.from(`${"\0".repeat(16_360)}${libc.full}/lib\n${data.full}`)),
);
const zlib = objectOf("zlib-1.3", [libc]);
scratch.write("app/bin/app", `run ${zlib.full}`);
symlinkSync(ssl.full, scratch.path("app/ssl"));
const app = objectOf("app-1.0", [ssl, zlib], Buffer.concat([...writeNar(diskTree, scratch.path("app"))]));
const closure = [libc, data, ssl, zlib, app];
const sizeOf = (...objects) => objects.reduce((sum, { info }) => sum + info.narSize, 0);

beforeAll(async () => {
  const store = await openStore(undefined, scratch.context());
  await store.add(closure, { checkSignatures: false }).finally(() => store.close());
});

test
  .skipIf(lacks("nix"))
  .each([
    [["path-info", "-sS", "--sigs", app.full, libc.full]],
    [["why-depends", "--precise", app.full, data.full]],
    [["why-depends", "--precise", "--all", app.full, libc.full]],
  ])("%j prints what Nix prints", async (args) => {
  expect(await scratch.firn(args)).toBe(stripVTControlCharacters(await scratch.nix(["nix", ...args])));
});

test("path-info describes a cache's paths as JSON, and an absent one as null", async () => {
  const cache = `file://${await fillCache(scratch, "cache", [libc, zlib], "compression=none")}`;
  const ask = (...args) => scratch.firnJson(["path-info", "--store", cache, ...args]);
  const size = sizeOf(libc, zlib);
  expect(await ask("-S", zlib.full, app.full)).toMatchObject({
    [zlib.full]: {
      references: [libc.full],
      compression: "none",
      closureSize: size,
      closureDownloadSize: size,
      ca: null,
    },
    [app.full]: null,
  });
  expect(await ask("--all", "--json-format", "3")).toMatchObject({
    storeDir: "/nix/store",
    info: {
      [zlib.path]: { references: [libc.path], signatures: [{ keyName: "test-1" }] },
      [libc.path]: { version: 3 },
    },
  });
});

test("why-depends shows a shortest chain, or says that there is none", async () => {
  expect(await scratch.firn(["why-depends", app.full, data.full])).toBe(
    `${app.full}\n└───${ssl.full}\n    └───${data.full}`,
  );
  expect(await scratch.firnJson(["why-depends", zlib.full, data.full])).toEqual({
    depends: false,
    edges: [],
  });
});

test("store tree charges a shared path to what all its users have above them", async () => {
  const { paths } = await scratch.firnJson(["store", "tree", app.full]);
  expect([app, ssl, zlib].map(({ full }) => paths[full].addedSize)).toEqual([
    sizeOf(...closure),
    sizeOf(ssl, data),
    sizeOf(zlib),
  ]);
  const lines = (await scratch.firn(["store", "tree", app.full])).split("\n").slice(1);
  expect(lines.map((line) => line.slice(23).replace(/\/nix\S{39}-/, ""))).toEqual([
    "app-1.0",
    "├───ssl-3.0",
    "│   ├───data",
    "│   └───libc-2.0",
    "└───zlib-1.3",
    "    └───libc-2.0 […]",
  ]);
  expect(await scratch.firn(["store", "tree", "--dot", app.full])).toContain(
    `"${zlib.path}" -> "${libc.path}";`,
  );
});

test("store diff-closures shows versions and sizes", async () => {
  expect(await scratch.firn(["store", "diff-closures", zlib.full, ssl.full])).toBe(
    "data: ∅ → ε, +48.9 KiB\nssl: ∅ → 3.0, +16.2 KiB\nzlib: 1.3 → ∅",
  );
});
