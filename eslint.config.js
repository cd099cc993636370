import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";
import { circleRule } from "./scripts/circle-rule.js";
import { layerRule } from "./scripts/layer-rule.js";

const reservedForCli = ["argv", "exit", "exitCode", "stdin", "stdout", "stderr"];

export default typescript.config(
  { ignores: ["dist"] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { eqeqeq: "error", "prefer-const": "error", "no-var": "error" },
  },
  { files: ["bin/*.js"], languageOptions: { sourceType: "commonjs" } },
  {
    files: ["**/*.ts"],
    extends: [typescript.configs.recommended],
    rules: {
      "@typescript-eslint/consistent-type-imports": "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
    },
  },
  {
    files: ["src/**/*.ts"],
    plugins: { firn: { rules: { layers: layerRule, circles: circleRule } } },
    rules: {
      "firn/layers": "error",
      "firn/circles": "error",
      "no-console": "error",
      "max-lines": ["error", 500],
    },
  },
  {
    files: ["src/**/*.ts"],
    ignores: ["src/system/process/processes.ts"],
    rules: {
      "no-restricted-imports": [
        "error",
        { name: "node:child_process", message: "Programs are started by system/process/processes.ts." },
      ],
    },
  },
  {
    files: ["src/**/*.ts"],
    ignores: ["src/cli/**"],
    rules: {
      "no-restricted-properties": [
        "error",
        ...reservedForCli.map((property) => ({ object: "process", property, message: "Only cli/ may." })),
      ],
    },
  },
);
