import { chownSync, mkdirSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { openCompiledFiles } from "../../src/eval/cache/compiled-files.ts";
import { createScratch } from "../support/scratch.js";
import { openEvaluator } from "./support.js";

const keys = Array.from({ length: 50 }, (_, index) => `key ${index}`);
const bytesOf = (key) => Buffer.from(key.repeat(20));

function filledCache(options) {
  const path = createScratch().path("compiled-files");
  const cache = openCompiledFiles(path, options);
  for (const key of keys) cache.write(key, bytesOf(key));
  return { path, cache };
}

/** The keys that the cache has. It must give each one's own bytes. */
function keptIn(cache) {
  const kept = keys.filter((key) => cache.read(key));
  expect(kept.map((key) => Buffer.from(cache.read(key)))).toEqual(kept.map(bytesOf));
  return kept;
}

describe("the file of compiled files", () => {
  it("gives back what was written, to its owner alone", () => {
    const { path } = filledCache();
    expect(keptIn(openCompiledFiles(path))).toEqual(keys);
    expect(statSync(path).mode & 0o777).toBe(0o600);
  });

  it.skipIf(process.geteuid() !== 0)("is not used if it is another user's", () => {
    const { path } = filledCache();
    chownSync(path, 1234, 1234);
    expect(openCompiledFiles(path)).toBeUndefined();
  });

  it("starts afresh rather than outgrow its limit", () => {
    const mostBytes = statSync(filledCache().path).size - 5000;
    const { path, cache } = filledCache({ mostBytes });
    cache.write("too large", Buffer.alloc(mostBytes));
    expect(statSync(path).size).toBeLessThanOrEqual(mostBytes);
    expect(keptIn(cache)).toContain(keys.at(-1));
    expect(keptIn(cache)).not.toContain(keys[0]);
  });

  it("forgets what is damaged, and takes it again", () => {
    const { path, cache } = filledCache();
    const whole = readFileSync(path);
    const used = [...whole.keys()].filter((at) => whole[at] !== 0);
    for (const index of fc.sample(fc.nat(used.length - 1), { seed: 1, numRuns: 60 })) whole[used[index]] ^= 1;
    writeFileSync(path, whole);
    truncateSync(path, whole.length - 300);
    expect(keptIn(cache).length).toBeLessThan(keys.length);
    for (const key of keys) cache.write(key, bytesOf(key));
    expect(keptIn(cache)).toEqual(keys);
  });

  it("does not take one record for another that a second writer put in its place", () => {
    const [first, second] = ["key 1", "key 2"].map((key) => {
      const path = createScratch().path("compiled-files");
      openCompiledFiles(path).write(key, bytesOf(key));
      return { path, contents: readFileSync(path) };
    });
    const record = first.contents.indexOf(bytesOf("key 1")) - 128;
    second.contents.copy(first.contents, record, record);
    writeFileSync(first.path, first.contents);
    expect(keptIn(openCompiledFiles(first.path))).toEqual([]);
  });
});

describe("an evaluation", () => {
  const file = "home/.cache/firn/compiled-files";
  const count = 200;

  /** Each call is a new question, which the cache of answers cannot serve. */
  let questions = 0;
  async function sum(scratch, settings, options) {
    const { evaluate, close } = await openEvaluator(scratch, { "eval-cache": true, ...settings }, options);
    const each = `builtins.genList (i: import ./parts/\${toString i}.nix) ${count}`;
    return evaluate(`builtins.foldl' builtins.add 0 (${each}) # ${questions++}`).finally(close);
  }

  function withParts() {
    const scratch = createScratch();
    for (let index = 0; index < count; index++)
      scratch.write(`parts/${index}.nix`, `${index} + 1 - ${index}`);
    return scratch;
  }

  it("compiles each text once, and sees an edit", async () => {
    const scratch = withParts();
    expect(await sum(scratch)).toBe(count);
    const { size } = statSync(scratch.path(file));
    expect(await sum(scratch)).toBe(count);
    expect(statSync(scratch.path(file)).size).toBe(size);
    scratch.write("parts/0.nix", "0 + 2 - 0");
    expect(await sum(scratch)).toBe(count + 1);
    expect(statSync(scratch.path(file)).size).toBeGreaterThan(size);
  });

  it("shares the file with others that run at once", async () => {
    const scratch = withParts();
    expect(await Promise.all([sum(scratch), sum(scratch), sum(scratch)])).toEqual([count, count, count]);
    expect(await sum(scratch)).toBe(count);
  });

  it("does without the file where there can be none", async () => {
    const scratch = withParts();
    mkdirSync(scratch.path(file), { recursive: true });
    expect(await sum(scratch)).toBe(count);
  });

  it("adds nothing without the evaluation cache, or for a search", async () => {
    const scratch = withParts();
    await sum(scratch, { "eval-cache": false });
    await sum(scratch, {}, { keepAnswers: false });
    expect(statSync(scratch.path(file), { throwIfNoEntry: false })?.size ?? 0).toBe(0);
  });
});
