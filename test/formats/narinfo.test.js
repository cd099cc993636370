import fc from "fast-check";
import { expect, test } from "vitest";
import { parseCacheInfo, parseNarInfo, printNarInfo } from "../../src/formats/narinfo.ts";
import { StoreDirectory } from "../../src/formats/store-directory.ts";

const directory = new StoreDirectory();
const hash = `sha256:${"0".repeat(51)}1`;
const text = `StorePath: /nix/store/${"b".repeat(32)}-hello
URL: nar/x.nar.xz
Compression: xz
FileHash: ${hash}
FileSize: 50
NarHash: ${hash}
NarSize: 120
References: ${"a".repeat(32)}-libc ${"b".repeat(32)}-hello
Deriver: ${"c".repeat(32)}-hello.drv
Sig: a:AAAA
Sig: b:BBBB
CA: fixed:r:${hash}
`;
const parse = (text) => parseNarInfo(directory, text, "x.narinfo");

test("prints what it reads, whatever the line ends and unknown fields", () => {
  expect(printNarInfo(directory, parse(text))).toBe(text);
  expect(parse(`System: x\n${text}\n`.replaceAll("\n", "\r\n"))).toEqual(parse(text));
});

test("has Nix's defaults", () => {
  const info = parse(text.replace(/Compression.*\n/, "").replace(/Deriver.*/, "Deriver: unknown-deriver"));
  expect([info.download.compression, info.deriver]).toEqual(["bzip2", undefined]);
});

test.each([
  [/NarHash.*\n/, "", "no NarHash"],
  ["120", "0", "no NarSize"],
  ["120", "-1", "not a size"],
  ["Deriver", "References", "more than one References"],
  ["/nix/store", "/gnu/store", "not in the store"],
  ["-libc", "-../libc", "References"],
  [/\n$/, "", "middle of a line"],
])("refuses %s changed to %j", (pattern, replacement, words) => {
  expect(() => parse(text.replace(pattern, replacement))).toThrow(words);
});

test("text that is cut or altered is refused as such, or reads back the same", () => {
  const position = fc.nat(text.length);
  const change = fc.tuple(
    position,
    fc.nat(80),
    fc.string({ unit: "binary-ascii", maxLength: 3 }),
    fc.option(position),
  );
  const property = fc.property(change, ([at, dropped, added, end]) => {
    let info;
    try {
      info = parse((text.slice(0, at) + added + text.slice(at + dropped)).slice(0, end ?? undefined));
    } catch (error) {
      return void expect(error.code).toBe("invalid-narinfo");
    }
    expect(parse(printNarInfo(directory, info))).toEqual(info);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test("nix-cache-info is read leniently", () => {
  expect(parseCacheInfo("junk\nStoreDir:/nix/store \r\nWantMassQuery: 1\nPriority: 40")).toEqual({
    storeDirectory: "/nix/store",
    wantMassQuery: true,
    priority: 40,
  });
});
