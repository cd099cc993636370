import { expect, test } from "vitest";
import { readVersionFiles } from "../../src/project/version-files/read.ts";
import { createScratch } from "../support/scratch.js";

function askedBy(files) {
  const scratch = createScratch();
  for (const [name, content] of Object.entries(files)) scratch.write(name, content);
  return readVersionFiles(scratch.folder).map(({ asked, installables }) => installables[0] ?? `no ${asked}`);
}

test.each([
  [{ ".nvmrc": "\uFEFFv20.11.1\r\n" }, ["node@20.11.1"]],
  [{ ".nvmrc": "# ours\n\nlts/Iron # for now\n" }, ["node@20"]],
  [{ ".nvmrc": "lts/*" }, ["node"]],
  [{ ".nvmrc": "system" }, ["no node system"]],
  [{ ".node-version": Buffer.from("\uFEFF22\r\n", "utf16le") }, ["node@22"]],
  [
    { ".tool-versions": "nodejs 22.1.0 20.0.0\npython\t3.12.1 # x\nruby ref:abc\n../x 1" },
    ["node@22.1.0", "python3@3.12.1", "no ruby ref:abc", "no ../x 1"],
  ],
  [{ "package.json": '{"packageManager": "pnpm@9.1.0+sha512.abc"}' }, ["pnpm@9.1.0"]],
  [{ "package.json": '{"packageManager": "yarn@4.1.0"}' }, ["npm:@yarnpkg/cli-dist@4.1.0"]],
  [
    { "package.json": '{"engines": {"node": ">=18 <23", "vscode": "^1"}}' },
    ["node@>=18 <23", "no vscode ^1"],
  ],
  [
    {
      ".nvmrc": "20",
      "package.json": '{"packageManager": "npm@10.0.0", "engines": {"node": "22", "npm": "*"}}',
    },
    ["node@20", "npm@10.0.0"],
  ],
  [{ ".nvmrc": "", "package.json": "{}" }, []],
])("%o asks for %j", (files, installables) => {
  expect(askedBy(files)).toEqual(installables);
});
