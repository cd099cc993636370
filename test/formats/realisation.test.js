import { expect, test } from "vitest";
import {
  realisationFingerprint,
  realisationFromValueJson,
  realisationValueToJson,
} from "../../src/formats/build-trace-entry.ts";

const id = { drvPath: `${"a".repeat(32)}-app.drv`, output: "dev" };
const path = `${"b".repeat(32)}-app-dev`;

test("a signature covers the key and the path, as compact JSON with sorted names", () => {
  expect(realisationFingerprint({ ...id, path, signatures: ["key:AA=="] })).toBe(
    `{"key":{"drvPath":"${id.drvPath}","outputName":"dev"},"value":{"outPath":"${path}"}}`,
  );
});

test("signatures are read as text or as objects, and written as objects", () => {
  const read = realisationFromValueJson(id, {
    outPath: path,
    signatures: ["b:AA==", { keyName: "a", sig: "BB==" }],
  });
  expect(read).toEqual({ ...id, path, signatures: ["b:AA==", "a:BB=="] });
  expect(realisationValueToJson(read).signatures).toEqual([
    { keyName: "a", sig: "BB==" },
    { keyName: "b", sig: "AA==" },
  ]);
});

test.each([null, {}, { outPath: "../up" }, { outPath: path, signatures: [1] }])("%j is refused", (value) => {
  expect(() => realisationFromValueJson(id, value)).toThrow(expect.objectContaining({ name: "FirnError" }));
});
