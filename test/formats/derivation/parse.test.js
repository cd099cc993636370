import fc from "fast-check";
import { expect, it } from "vitest";
import { parseDerivation } from "../../../src/formats/derivation/parse.ts";
import { printDerivation } from "../../../src/formats/derivation/print.ts";
import { hashBytes } from "../../../src/formats/hash.ts";
import { StoreDirectory } from "../../../src/formats/store-directory.ts";

const directory = new StoreDirectory();
const text = fc.string({ unit: fc.constantFrom(...'an"\\\n\r\t,()[]\0\xff'), maxLength: 8 });
const hash = text.map((seed) => hashBytes("sha256", seed));
const path = hash.map((digest) => directory.makePath("source", digest, "x.drv"));
const outputName = fc.constantFrom("out", "dev", "lib");
const mapOf = (key, value) => fc.array(fc.tuple(key, value), { maxLength: 3 }).map((pairs) => new Map(pairs));
const setOf = (item) => fc.array(item, { maxLength: 3 }).map((items) => new Set(items));
const record = (fields) => fc.record(fields, { noNullPrototype: true });
const method = fc.constantFrom("flat", "nar", "text");
const output = fc.oneof(
  record({ kind: fc.constant("input-addressed"), path }),
  record({ kind: fc.constant("fixed"), path, address: record({ method, hash }) }),
  record({ kind: fc.constantFrom("floating", "impure"), method, algorithm: fc.constant("sha1") }),
  fc.constant({ kind: "deferred" }),
);
const derivations = record({
  name: fc.constant("x"),
  outputs: mapOf(outputName, output),
  inputDerivations: mapOf(path, setOf(outputName)),
  inputSources: setOf(path),
  system: fc.constant("x86_64-linux"),
  builder: text,
  args: fc.array(text, { maxLength: 3 }),
  env: mapOf(text, text),
});

const print = (derivation) => printDerivation(derivation, directory);
const parse = (printed) => parseDerivation(printed, "x", directory);
const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 400 });
const malformed = expect.objectContaining({ code: "invalid-derivation" });

it("reads back any derivation that was printed", () =>
  check(derivations, (derivation) => {
    expect(parse(print(derivation))).toEqual(derivation);
  }));

it("refuses every truncated file", () =>
  check(derivations.map(print), fc.nat(), (printed, cut) => {
    expect(() => parse(printed.slice(0, cut % printed.length))).toThrow(malformed);
  }));

it("refuses an altered file, or reads a derivation that can be printed and read again", () =>
  check(derivations.map(print), fc.nat(), text, (printed, place, insertion) => {
    const at = place % printed.length;
    let derivation;
    try {
      derivation = parse(printed.slice(0, at) + insertion + printed.slice(at + 1));
    } catch (error) {
      return void expect(error).toEqual(malformed);
    }
    expect(parse(print(derivation))).toEqual(derivation);
  }));
