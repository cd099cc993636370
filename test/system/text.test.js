import fc from "fast-check";
import { expect, test } from "vitest";
import { sortedJson } from "../../src/system/text/json.ts";
import { parseJson } from "../../src/system/text/parse-json.ts";
import { shellQuote, shellSplit, shellWord } from "../../src/system/text/shell-quoting.ts";
import { formatSize, parseSize } from "../../src/system/text/sizes.ts";
import { nearestWords } from "../../src/system/text/suggestions.ts";
import { createScratch } from "../support/scratch.js";

test("quoted words reach a real shell as they are", async () => {
  const words = fc.sample(fc.string({ unit: fc.constantFrom(..."a '\"\\$`!*~#=;\n\té") }), {
    seed: 1,
    numRuns: 200,
  });
  for (const quote of [shellQuote, shellWord]) {
    const line = words.map(quote).join(" ");
    expect(
      (await createScratch().run("sh", ["-c", `printf '%s\\0' ${line}`])).split("\0").slice(0, -1),
    ).toEqual(words);
    expect(shellSplit(line)).toEqual(words);
  }
});

test("JSON keys come in byte order, numeric ones too", () => {
  expect(sortedJson({ b: [], 10: {}, 9: [1, null], a: undefined })).toBe('{"10":{},"9":[1,null],"b":[]}');
  expect(sortedJson({ a: [1] }, 2)).toBe('{\n  "a": [\n    1\n  ]\n}');
  fc.assert(
    fc.property(
      fc.jsonValue(),
      (value) => void expect(JSON.parse(sortedJson(value))).toEqual(JSON.parse(JSON.stringify(value))),
    ),
    { seed: 1 },
  );
});

test.each([
  ['{\n"a": 1,\n}', /f\.json is not valid JSON: .* at line 3/],
  ['{\n"first": 1,\n"second":\nNaN,\n"third": 3\n}', /JSON: unexpected 'N' near line 4$/],
  ["{\n<<<<<<< HEAD\n}", /f\.json has a merge conflict at line 2/],
  ["", /it is empty/],
])("the bad JSON %j is explained", (text, message) => {
  expect(() => parseJson(text, "f.json")).toThrow(message);
});

test("sizes use powers of 1024", () => {
  expect(["4096", "10K", "1.5 GiB", "2mb", "ten"].map(parseSize)).toEqual([
    4096,
    10240,
    1.5 * 2 ** 30,
    2 ** 21,
    undefined,
  ]);
  expect([0, 1023, 1536, -(2 ** 20)].map(formatSize)).toEqual(["0 B", "1023 B", "1.5 KiB", "-1.0 MiB"]);
});

test("only near words are suggested", () => {
  const words = ["prettier", "build", "run", "Hello"];
  expect(["pretier", "biuld", "hello", "x", "remove"].map((word) => nearestWords(word, words))).toEqual([
    ["prettier"],
    ["build"],
    ["Hello"],
    [],
    [],
  ]);
});
