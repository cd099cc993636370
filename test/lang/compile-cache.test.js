import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { textToBytes } from "../../src/system/text/bytes.ts";
import * as generators from "./generators.js";
import { openSession } from "./session.js";

/** Each read gives a copy, since running code writes to it. */
function memoryCache() {
  const kept = new Map();
  const cache = {
    hits: 0,
    read(key) {
      if (!kept.has(key)) return undefined;
      cache.hits++;
      return Buffer.from(kept.get(key));
    },
    write: (key, bytes) => void kept.set(key, Buffer.from(bytes)),
  };
  return cache;
}

/** All that a user sees of each text, as a file in `folder`. */
function outcomes(texts, { folder = "/new/place", host, ...options }) {
  const readFile = (path) => textToBytes(texts[/(\d+)\.nix$/.exec(path)[1]]);
  const session = openSession({ ...options, host: { readFile, fileType: () => "regular", ...host } });
  // The positions of the files depend on what was read before them.
  session.value(JSON.stringify(folder));
  return texts.map((text, index) => {
    try {
      return { text, value: session.showFile(`${folder}/${index}.nix`), log: session.log.splice(0) };
    } catch (error) {
      return { text, error: error.toRecord(), log: session.log.splice(0) };
    }
  });
}

/** Fills a cache in another folder, checks that it changes nothing, and gives the number of its hits. */
function hitsOf(texts, { before = {}, after = before } = {}) {
  const compileCache = memoryCache();
  outcomes(texts, { ...before, folder: "/a/much/older/place", compileCache });
  compileCache.hits = 0;
  expect(outcomes(texts, { ...after, compileCache })).toEqual(outcomes(texts, after));
  return compileCache.hits;
}

describe("a file from the cache of compiled files", () => {
  it.each(["expression", "tokens", "stringLiteral", "floatUse", "integerUse"])(
    "has the value, error and trace that parsing gives: %s",
    (kind) => {
      const texts = fc.sample(generators[kind], { seed: 1, numRuns: 300 });
      expect(hitsOf(texts)).toBeGreaterThan(30);
    },
  );

  it("keeps every kind of constant and position", () => {
    const texts = [
      '[ ./a ../b ../place/c ./. ../../../../.. d/e /f/../g [ ./h [ ] { } null true "é" ] ]',
      "[ 9223372036854775807 0.1 1.0e300 builtins.builtins.nixVersion or 1 (builtins ? map) map ]",
      "with { a = 1; }; let c = 3; in with { b = 2; }; [ a b c ]",
      '[ ./a/${"b"} ./${"c"} ../..${"d"} /${"e"} ]',
      "with { alpha = 1; }; alpah",
      '\n[ __curPos (builtins.unsafeGetAttrPos "a" {\n a = 1; }) ]',
      'builtins.unsafeGetAttrPos "b" (builtins.functionArgs ({ a,\n b }: 1))',
      '{ a = 1;\n ${"a" + ""} = 2; }',
      "let f = { a }: a; in\n f { }",
      "1 + (assert 1 + 1\n == 3; 1)",
      'builtins.trace "seen" (throw "thrown")',
    ];
    expect(hitsOf(texts)).toBe(texts.length);
  });

  it("is parsed again if it has a warning, or a path in the home folder", () => {
    const texts = ["''a\r\nb''", '"\n<<<<<<< a\n>>>>>>> b\n"', "http://a", "builtins.map or ~/a"];
    expect(hitsOf(texts, { before: { settings: { lintUrlLiterals: "warn" } } })).toBe(0);
  });

  it("is not used under other settings or builtins", () => {
    const settings = { experimentalFeatures: ["pipe-operators"] };
    expect(hitsOf(["1 |> toString"], { before: { settings }, after: {} })).toBe(0);
    const builtins = () => [{ name: "extra", global: true, doc: "", value: true }];
    expect(hitsOf(["builtins.extra or 1", "extra"], { before: { builtins }, after: {} })).toBe(0);
  });

  it("holds no value of a builtin constant, even of one that was used before the file was compiled", () => {
    const on = (system) => ({ builtins: () => [{ name: "system", doc: "", value: () => system }] });
    const texts = ["(set: set.system) builtins", "builtins.system", "{ inherit (builtins) system; }"];
    expect(hitsOf(texts, { before: on("old"), after: on("new") })).toBe(3);
  });

  it("is not used for a scoped import", () => {
    const texts = ["map", "[ (scopedImport { map = 1; } ./0.nix) (import ./0.nix) ]"];
    expect(outcomes(texts, { compileCache: memoryCache() })).toEqual(outcomes(texts, {}));
  });
});
