import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { manualPages } from "../../src/cli/manual/pages.ts";
import { errorCodes } from "../../src/system/error-codes.ts";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

const root = join(import.meta.dirname, "../..");
const names = readdirSync(join(root, "man"));

test("man/ is what 'npm run manuals' writes", async () => {
  const stored = Object.fromEntries(
    names.map((name) => [name, readFileSync(join(root, "man", name), "utf8")]),
  );
  expect(stored).toEqual(Object.fromEntries(await manualPages()));
  expect(JSON.parse(readFileSync(join(root, "package.json"))).man).toEqual(
    names.map((name) => `man/${name}`).sort(),
  );
});

test.skipIf(lacks("mandoc"))("mandoc finds no fault", async () => {
  const result = await createScratch().spawn("mandoc", ["-Tlint", "-Wwarning", ...names], {
    cwd: join(root, "man"),
  });
  expect(result).toMatchObject({ status: 0, stdout: "", stderr: "" });
});

test("the guide to scripting lists every error code", () => {
  const page = readFileSync(join(root, "docs/scripting.md"), "utf8");
  expect(
    Object.entries(errorCodes).filter(([code, meaning]) => !page.includes(`| \`${code}\` | ${meaning} |`)),
  ).toEqual([]);
});
