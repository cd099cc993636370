import { join } from "node:path";
import { Linter } from "eslint";
import { expect, test } from "vitest";
import { layerRule } from "../scripts/layer-rule.js";

function faultsOf(file, code) {
  const config = {
    files: ["**/*.ts"],
    plugins: { firn: { rules: { layers: layerRule } } },
    rules: { "firn/layers": "error" },
  };
  return new Linter()
    .verify(code, config, join(import.meta.dirname, "../src", file))
    .map(({ messageId }) => messageId);
}

test.each([
  ["store/a.ts", 'import "../formats/hash.ts"; import "./b.ts"; import "node:fs";', []],
  ["store/local/a.ts", 'import "../../eval/evaluator.ts";', ["upward"]],
  ["system/a.ts", 'await import("../cli/main.ts");', ["upward"]],
  ["lang/a.ts", 'import "node:fs/promises";', ["impure"]],
  ["utils/a.ts", "", ["unknown"]],
])("the layer rule on %s with %j", (file, code, faults) => {
  expect(faultsOf(file, code)).toEqual(faults);
});
