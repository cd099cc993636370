import { createHash } from "node:crypto";
import fc from "fast-check";
import { expect, it } from "vitest";
import { hashBytes } from "../../src/formats/hash.ts";
import { ModuloHasher, ReferenceScanner, rewriteHashParts } from "../../src/formats/references.ts";
import { collectBytes } from "../../src/system/text/bytes.ts";

const [a, b, c] = ["0123456789abcdfghijklmnpqrsvwxyz", "z".repeat(32), "1c".repeat(16)];
const paths = [a, b, c].map((hash) => `${hash}-name`).sort();

// Near misses and runs of digits are where a scan that skips ahead goes wrong.
const pieces = fc.constantFrom(
  a,
  b,
  c,
  a.slice(1),
  a.slice(0, 31),
  "z",
  "1",
  "zzzzzzzz",
  "e",
  "/",
  "\0",
  "\xff",
);
const texts = fc.array(pieces, { maxLength: 12 }).map((parts) => parts.join(""));
const check = (property) =>
  fc.assert(
    fc.asyncProperty(texts, fc.array(fc.nat(70), { maxLength: 12 }), (text, sizes) => {
      let start = 0;
      const data = Buffer.from(text, "latin1");
      return property(text, [
        ...sizes.map((size) => data.subarray(start, (start += size))),
        data.subarray(start),
      ]);
    }),
    { seed: 1, numRuns: 1000 },
  );

it("finds exactly the hash parts that a plain search does, across any chunk borders", () =>
  check(async (text, chunks) => {
    const scanner = new ReferenceScanner(paths);
    for (const chunk of chunks) scanner.update(chunk);
    expect(scanner.references()).toEqual(paths.filter((path) => text.includes(path.slice(0, 32))));
  }));

it("rewrites as a plain replacement does, and never what it has just written", () =>
  check(async (text, chunks) => {
    const rewrites = new Map([
      [a, b],
      [b, c],
    ]);
    const rewritten = await collectBytes(rewriteHashParts(chunks, rewrites));
    expect(rewritten.toString("latin1")).toBe(
      text.replace(new RegExp(`${a}|${b}`, "g"), (hash) => rewrites.get(hash)),
    );
  }));

it("hashes with self-references blanked, followed by their offsets", () =>
  check(async (text, chunks) => {
    const hasher = new ModuloHasher("sha256", a);
    for (const chunk of chunks) hasher.update(chunk);
    const offsets = [...text.matchAll(a)].map(({ index }) => `|${index}`).join("");
    const expected = createHash("sha256").update(text.replaceAll(a, "\0".repeat(32)) + offsets, "latin1");
    expect(hasher.digest().hex).toBe(expected.digest("hex"));
  }));

it("takes a claimed hash that leaves the offsets out, as that of Nix 2.34 does, and no other", () => {
  const digest = (claimed) => {
    const hasher = new ModuloHasher("sha256", a);
    hasher.update(Buffer.from(`I am ${a}`));
    return hasher.digest(claimed);
  };
  const blanked = hashBytes("sha256", `I am ${"\0".repeat(32)}`);
  expect(digest(blanked)).toEqual(blanked);
  expect(digest(hashBytes("sha256", "other"))).toEqual(digest());
  expect(digest()).not.toEqual(blanked);
});
