import fc from "fast-check";
import { expect, test } from "vitest";
import { parseClassicManifest, printClassicManifest } from "../../src/profile/nix-env/manifest.ts";
import { exportToJson, parseExport } from "../../src/profile/manifest/export-file.ts";
import { manifestToJson, parseManifest } from "../../src/profile/manifest/manifest.ts";

const pathOf = (name) => `/nix/store/${"a".repeat(32)}-${name}`;
const hello = {
  active: true,
  storePaths: [pathOf("hello-2.12-man"), pathOf("hello-2.12")],
  attrPath: "legacyPackages.x86_64-linux.gnu-hello",
};
const urls = { originalUrl: "flake:nixpkgs", url: "github:NixOS/nixpkgs/abc" };

test.each([
  [1, [{ ...hello, originalUri: urls.originalUrl, uri: urls.url }]],
  [2, [{ ...hello, ...urls, outputs: null, priority: 5 }]],
  [3, { "gnu-hello": { ...hello, ...urls, outputs: null, priority: 5 } }],
])("version %i of Nix's manifest is read whole", (version, elements) => {
  expect(Object.fromEntries(parseManifest({ version, elements }, "it"))).toEqual({
    "gnu-hello": {
      storePaths: hello.storePaths.toSorted(),
      version: "2.12",
      active: true,
      priority: 5,
      pinned: false,
      source: { kind: "flake", attrPath: hello.attrPath, ...urls },
    },
  });
});

test("unnamed elements that share a name are all kept", () => {
  const elements = ["a-1", "a-2"].map((name) => ({ active: true, storePaths: [pathOf(name)] }));
  expect([...parseManifest({ version: 2, elements }, "it").keys()]).toEqual(["a", "a-1"]);
});

test.each([
  [{ version: 4, elements: {} }, "unknown version 4"],
  [{ version: 3 }, "no list of packages"],
  [{ version: 3, elements: { a: { storePaths: "x" } } }, "'a' in it has no valid 'storePaths'"],
  [[], "unknown version"],
])("%j is refused", (json, message) => {
  expect(() => parseManifest(json, "it")).toThrow(message);
});

test("an export keeps every kind of source, however the file was saved", () => {
  const common = { storePaths: [pathOf("a-1")], version: "1", active: false, priority: -2 };
  const elements = {
    flake: { ...common, ...urls, attrPath: "a", outputs: ["*"], pinned: true },
    file: { ...common, file: "/src/a.nix", attrPath: "", outputs: ["dev"], args: { n: "1" } },
    npm: {
      ...common,
      npm: { spec: "a@^1", lock: { packages: { "node_modules/a": { integrity: "sha512-x" } } } },
    },
  };
  const manifest = parseManifest({ version: 3, elements }, "it");
  const text = JSON.stringify(exportToJson({ system: "x86_64-linux", manifest }), null, 2);
  for (const encoding of ["utf8", "utf16le"]) {
    const saved = Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, encoding);
    expect(manifestToJson(parseExport(saved, "it").manifest).elements).toEqual(elements);
  }
  expect(() => parseExport(Buffer.from("{}"), "it")).toThrow("not an exported profile");
});

test("any meta survives manifest.nix", () => {
  const text = fc.string({ unit: fc.constantFrom(...'a$ {}"\\\n\t;=[é') });
  const scalar = fc.oneof(text, fc.integer(), fc.boolean());
  const meta = fc.dictionary(text, fc.oneof(scalar, fc.array(scalar), fc.dictionary(text, scalar)));
  const property = fc.property(meta, (value) => {
    const element = {
      name: "a-1",
      outPath: pathOf("a-1"),
      outputs: { out: pathOf("a-1"), man: pathOf("a-1-man") },
      meta: value,
    };
    expect(parseClassicManifest(printClassicManifest([element]), "it")).toEqual([element]);
  });
  fc.assert(property, { seed: 1 });
  expect(() => parseClassicManifest('[ { name = "a"; ', "it")).toThrow("not a list of packages");
});
