import { join } from "node:path";
import { Linter } from "eslint";
import { expect, test } from "vitest";
import { circleRule } from "../scripts/circle-rule.js";
import { layerRule } from "../scripts/layer-rule.js";

function faultsOf(rule, file, code) {
  const config = {
    files: ["**/*.ts"],
    plugins: { firn: { rules: { rule } } },
    rules: { "firn/rule": "error" },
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
  expect(faultsOf(layerRule, file, code)).toEqual(faults);
});

test.each([
  ["system/errors.ts", 'import "./context.ts";', ["circle"]],
  ["system/errors.ts", 'await import("./context.ts");', ["circle"]],
  // system/errors.ts imports only a type from it.
  ["system/error-codes.ts", 'import "./errors.ts";', ["circle"]],
  ["system/context.ts", 'import "./errors.ts";', []],
])("the circle rule on %s with %j", (file, code, faults) => {
  expect(faultsOf(circleRule, file, code)).toEqual(faults);
});
