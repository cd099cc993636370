import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { editPackages } from "../../src/project/files/edit-packages.ts";
import { fromProjectFolder } from "../../src/project/package-texts.ts";
import { parseProjectFile } from "../../src/project/files/firn-json.ts";
import { bundledPath } from "../../src/system/installation.ts";

const parse = (content) => parseProjectFile(Buffer.from(content), "/p/firn.json");
const edit = (text, change) => editPackages(Buffer.from(text), change).toString();
const without = (...items) => ({ replace: new Map(items.map((item) => [item, undefined])) });

describe("reading firn.json", () => {
  test("each package counts once, and a number is the text that it was written as", () => {
    const { packages, env } = parse(
      '{"packages": ["a", " b", "a"], "env": {"A": 1.10, "B": true, "C": "$A"}}',
    );
    expect(packages).toEqual(["a", "b"]);
    expect(Object.fromEntries(env)).toEqual({ A: "1.10", B: "true", C: "$A" });
  });

  test.each([
    ['{\n"pakages": []\n}', 2, "the key 'pakages' is unknown", "did you mean 'packages'?"],
    ['{"packages": [\n"a",\n]}', 2, "JSON has no comma after the last item"],
    ['{"packages": [\r\n"a"\r\n"b"]}', 3, "a comma is missing before this"],
    ["{\n// tools\n}", 2, "JSON has no comments"],
    ["{\n'packages': []}", 2, "text goes in double quotes"],
    ['{"packages": [\n<<<<<<< HEAD\n"a"\n=======\n"b"\n>>>>>>> x\n]}', 2, "merge conflict"],
    ['{"packages": [],\n"packages": []}', 2, "the key 'packages' is there twice"],
    ['{"packages":\n{"node": "22"}}', 2, "'packages' must be a list"],
    ['{"packages": [\n\n22]}', 3, "each package must be a name"],
    ['{"env": {\n"A B": ""}}', 2, "'A B' is not a variable's name"],
    ['{"env": {\n"A": null}}', 2, "the value of 'A' must be text"],
    ['{"env": {\n"A": "\\u0000"}}', 2, "has a zero character"],
    ['{"env": {\n"PATH": "bin:$PATH"}}', 2, "a project cannot set PATH"],
    ['{"env": {\n"PROMPT_COMMAND": "x"}}', 2, "belongs to the shell"],
    ['{"env": {\n"XDG_STATE_HOME": "x"}}', 2, "which Firn depends on"],
    [Buffer.from('{"env": {\n"A": "é"}}', "latin1"), 2, "this is not UTF-8"],
    ["\n", 1, "the file is empty"],
    ["[".repeat(100_000), 1, "nested too deeply"],
  ])("mistake %# is named with its line", (content, line, reason, hint) => {
    expect(() => parse(content)).toThrow(
      expect.objectContaining({
        code: "invalid-project",
        message: expect.stringContaining(reason),
        position: expect.objectContaining({ file: "/p/firn.json", line }),
        ...(hint && { hint }),
      }),
    );
  });

  test("the schema has the keys that Firn knows", () => {
    const { properties } = JSON.parse(readFileSync(bundledPath("share/firn.schema.json"), "utf8"));
    expect(Object.keys(properties).sort()).toEqual(["$schema", "env", "packages"]);
    expect(() => parse('{"other": 1}')).toThrow(
      expect.objectContaining({ hint: "the keys are 'packages', 'env' and '$schema'" }),
    );
  });
});

describe("editing the packages", () => {
  test.each([
    ['{\n\t"packages": [\n\t\t"b"\n\t]\n}', '{\n\t"packages": [\n\t\t"b",\n\t\t"a"\n\t]\n}'],
    ['{\r\n    "packages": []\r\n}\r\n', '{\r\n    "packages": [\r\n        "a"\r\n    ]\r\n}\r\n'],
    ['{ "packages": ["c", "b"] }', '{ "packages": ["c", "b", "a"] }'],
    ['{"packages":["c","b"]}', '{"packages":["c","b","a"]}'],
    ['{"packages": []}', '{"packages": ["a"]}'],
    ['{"packages": [\n  "c",\n\n  "b"\n]}', '{"packages": [\n  "c",\n\n  "b",\n  "a"\n]}'],
    ['{\n\t"env": {}\n}', '{\n\t"env": {},\n\t"packages": [\n\t\t"a"\n\t]\n}'],
    ["{}\n", '{\n  "packages": [\n    "a"\n  ]\n}\n'],
  ])("an addition to %j follows its layout", (before, after) => {
    expect(edit(before, { append: ["a"] })).toBe(after);
  });

  test("a replacement keeps the place, and a removal takes its comma along", () => {
    const file = '{"packages": [\n  "a",\n  "b",\n  "c"\n]}';
    expect(edit(file, { replace: new Map([["a", "z"]]), append: ["z"] })).toBe(file.replace('"a"', '"z"'));
    expect(edit(file, { replace: new Map([["a", "c"]]) })).toBe('{"packages": [\n  "b",\n  "c"\n]}');
    expect(edit(file, without("c"))).toBe('{"packages": [\n  "a",\n  "b"\n]}');
    expect(edit(file, without("a", "b", "c"))).toBe('{"packages": []}');
  });

  test("adding and removing a package gives the same bytes, however the file was saved", () => {
    const encodings = [
      (text) => Buffer.from(text),
      (text) => Buffer.from(`\uFEFF${text}`),
      (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
      (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
    ];
    const saved = fc.record({
      packages: fc.uniqueArray(fc.stringMatching(/^[a-z"\\é@\]]{1,6}$/)),
      indent: fc.constantFrom("", " ", "    ", "\t"),
      lineEnd: fc.constantFrom("\n", "\r\n", "\r"),
      encode: fc.constantFrom(...encodings),
    });
    const property = fc.property(saved, ({ packages, indent, lineEnd, encode }) => {
      const save = (list) =>
        encode(JSON.stringify({ env: { A: "é" }, packages: list }, null, indent).replaceAll("\n", lineEnd));
      const added = editPackages(save(packages), { append: ["NEW"] });
      expect(parse(added).packages).toEqual([...packages, "NEW"]);
      if (indent) expect(added).toEqual(save([...packages, "NEW"]));
      expect(editPackages(added, without("NEW"))).toEqual(save(packages));
    });
    fc.assert(property, { seed: 1 });
  });
});

test.each([
  ["../tools#a", "./tools#a"],
  [".#a^out", "./sub#a^out"],
  ["..", "."],
  ["path:../../x?dir=y#a", "path:../x?dir=y#a"],
  ["/abs#a", "/abs#a"],
  ["node@^22", "node@^22"],
])("%s, typed in a subfolder, is kept as %s", (word, text) => {
  expect(fromProjectFolder(word, "/p/sub", "/p")).toBe(text);
});
