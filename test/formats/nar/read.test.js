import { readdirSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { extractFile } from "../../../src/formats/nar/extract.ts";
import { readNar, takeNar } from "../../../src/formats/nar/read.ts";
import { writeNar } from "../../../src/formats/nar/write.ts";
import { WireReader, WireWriter } from "../../../src/formats/wire.ts";
import { unpackNar } from "../../../src/store/files/unpack.ts";
import { collectBytes } from "../../../src/system/text/bytes.ts";
import { diskTree } from "../../../src/system/files/file-tree.ts";
import { createScratch } from "../../support/scratch.js";

// The grammar of the specification, as lists of tokens.
const file = (contents, executable) => [
  "(",
  "type",
  "regular",
  ...(executable ? ["executable", ""] : []),
  "contents",
  contents,
  ")",
];
const symlink = (target) => ["(", "type", "symlink", "target", target, ")"];
const directory = (...entries) => [
  ...["(", "type", "directory"],
  ...entries.flatMap(([name, node]) => ["entry", "(", "name", name, "node", ...node, ")"]),
  ")",
];
function archive(tokens) {
  const writer = new WireWriter();
  for (const token of ["nix-archive-1", ...tokens]) writer.bytes(Buffer.from(token, "latin1"));
  return writer.take();
}

const bytes = (options) => fc.uint8Array(options).map((array) => Buffer.from(array).toString("latin1"));
const names = bytes({ minLength: 1, maxLength: 9 }).filter((name) => !/^\.\.?$|[/\0]/.test(name));
const trees = fc.letrec((tie) => ({
  node: fc.oneof(
    { maxDepth: 3 },
    fc.tuple(bytes({ maxLength: 40 }), fc.boolean()).map((parts) => file(...parts)),
    names.map(symlink),
    fc
      .uniqueArray(fc.tuple(names, tie("node")), { selector: ([name]) => name, maxLength: 4 })
      .map((entries) => directory(...entries.sort(([a], [b]) => (a < b ? -1 : 1)))),
  ),
}));
const archives = trees.node.map(archive);
const chunkSizes = fc.integer({ min: 1, max: 64 });
const check = (...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 1, numRuns: 200 });

function* inChunks(data, size) {
  for (let start = 0; start < data.length; start += size) yield data.subarray(start, start + size);
}

/** Writes the archive again from what the reader reports. */
async function echo(stream) {
  const tokens = [];
  const open = (path, ...start) =>
    tokens.push(...(path ? ["entry", "(", "name", path.split("/").at(-1), "node"] : []), ...start);
  const close = (path) => tokens.push(")", ...(path ? [")"] : []));
  let current;
  await readNar(stream, {
    directory: (path) => open(path, "(", "type", "directory"),
    endDirectory: close,
    symlink: (path, target) => open(path, ...symlink(target).slice(0, -1)) && close(path),
    file: (path, { executable }) => open((current = path), ...file("", executable).slice(0, -1)),
    contents: (chunk) => tokens.push(tokens.pop() + chunk.toString("latin1")),
    endFile: () => close(current),
  });
  return archive(tokens);
}

describe("the NAR reader", () => {
  it("reads any tree, however the stream is cut into chunks", () =>
    check(archives, chunkSizes, async (nar, size) => {
      expect(await echo(inChunks(nar, size))).toEqual(nar);
    }));

  it("keeps nothing of a chunk that was only lent", () =>
    check(archives, chunkSizes, async (nar, size) => {
      function* lent(room = Buffer.alloc(size)) {
        for (const chunk of inChunks(nar, size)) yield room.subarray(0, chunk.copy(room));
      }
      expect(await echo(lent())).toEqual(nar);
    }));

  it("refuses every truncated archive", () =>
    check(archives, fc.nat(), async (nar, cut) => {
      await expect(echo([nar.subarray(0, cut % nar.length)])).rejects.toMatchObject({ code: "invalid-nar" });
    }));

  it("refuses an altered archive, unless it is the one encoding of another tree", () =>
    check(archives, fc.nat(), fc.integer({ min: 1, max: 255 }), async (nar, place, bits) => {
      const altered = Buffer.from(nar);
      altered[place % nar.length] ^= bits;
      const outcome = await echo([altered]).catch((error) => error.code);
      expect([altered, "invalid-nar"]).toContainEqual(outcome);
    }));

  it("takes one archive from a connection, and leaves what follows", () =>
    check(archives, chunkSizes, async (nar, size) => {
      const reader = new WireReader(
        inChunks(Buffer.concat([nar, new WireWriter().string("next").take()]), size),
      );
      expect(await collectBytes(takeNar(reader))).toEqual(nar);
      expect(await reader.string()).toBe("next");
    }));

  it("extracts one file", async () => {
    const nar = archive(
      directory(["a", file("one")], ["b", directory(["a", file("two")])], ["c", file("three")]),
    );
    expect(String(await collectBytes(extractFile(inChunks(nar, 2), "/b/a")))).toBe("two");
    await expect(collectBytes(extractFile([nar], "/b"))).rejects.toMatchObject({ code: "file-not-found" });
  });
});

describe("unpacking", () => {
  it.skipIf(process.platform === "darwin")(
    "gives a tree that packs to the same bytes, whatever its names",
    async () => {
      const scratch = createScratch();
      let count = 0;
      await check(archives, async (nar) => {
        const destination = scratch.path(`tree-${count++}`);
        await unpackNar([nar], destination, { canonical: count % 2 === 0 });
        expect(await collectBytes(writeNar(diskTree, destination))).toEqual(nar);
      });
    },
  );

  it("gives files of any size that pack to the same bytes, even in lent chunks", async () => {
    const scratch = createScratch();
    const sizes = [0, 1, 40_000, 40_000, 65_535, 65_536, 3, 524_288, 1_200_001, 5];
    const nar = archive(
      directory(...sizes.map((size, index) => [`${index}`, file(`${index}`.repeat(size), index === 2)])),
    );
    await unpackNar([nar], scratch.path("tree"));
    const kept = [...writeNar(diskTree, scratch.path("tree"))];
    const copied = Array.from(writeNar(diskTree, scratch.path("tree"), { lend: true }), (chunk) =>
      Buffer.from(chunk),
    );
    expect(Buffer.concat(kept).equals(nar)).toBe(true);
    expect(Buffer.concat(copied).equals(nar)).toBe(true);
  });

  const leaf = file("x");
  const nested = (depth) => (depth === 0 ? leaf : directory(["d", nested(depth - 1)]));
  const longName = Buffer.concat([
    archive(directory(["x", leaf]).slice(0, 6)),
    new WireWriter().number(2 ** 40).take(),
  ]);

  it.each([
    ...["..", ".", "", "../escape", "a/b", "a\0b"].map((name) => [
      `the name ${JSON.stringify(name)}`,
      archive(directory([name, leaf])),
      /not a valid file name/,
    ]),
    [
      "a duplicate entry",
      archive(directory(["a", symlink("..")], ["a", directory(["escape", leaf])])),
      /appears twice/,
    ],
    ["unsorted entries", archive(directory(["b", leaf], ["a", leaf])), /not sorted/],
    ["an empty target", archive(symlink("")), /target is empty/],
    [
      "a file without contents",
      archive(["(", "type", "regular", ")"]),
      /expected 'executable' or 'contents'/,
    ],
    ["more data than declared", Buffer.concat([archive(leaf), Buffer.alloc(8)]), /data follows its end/],
    ["a name of a terabyte", longName, /longer than 255 bytes/],
    ["too many levels", archive(nested(64)), /deeper than 64/],
    ["a web page", Buffer.from("<!DOCTYPE html><html>Please log in"), /not a NAR archive/],
  ])("refuses %s, and leaves nothing", async (_what, nar, message) => {
    const scratch = createScratch();
    await expect(unpackNar([nar], scratch.path("tmp/out"), { canonical: true })).rejects.toThrow(message);
    expect(readdirSync(scratch.path("tmp"))).toEqual([]);
  });

  it("leaves alone what is at the destination already", async () => {
    const scratch = createScratch();
    await expect(unpackNar([archive(leaf)], scratch.write("taken", "mine"))).rejects.toMatchObject({
      code: "file-exists",
    });
    expect(scratch.read("taken")).toBe("mine");
  });
});
