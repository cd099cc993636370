import { readFileSync, readdirSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createScratch } from "../support/scratch.js";

const root = join(import.meta.dirname, "../..");
const read = (file) => readFileSync(join(root, file), "utf8");

/** A plug-in, or a file to preload, that breaks a function of `node:fs` for one file. */
const breaking = (name, file) => `const fs = require("node:fs"), real = fs.${name};
  fs.${name} = (path, ...rest) => (String(path).endsWith("${file}") ? null.fault : real(path, ...rest));
  module.exports = () => {};`;

/** The text of the source line that a report of a crash names first. */
function lineNamedBy({ stderr }) {
  expect(stderr).toContain("this is a fault in Firn");
  expect(stderr).not.toContain(".bundle");
  const [, source, line] = /^ {2}at (src\/.*\.ts):(\d+):\d+$/m.exec(stderr);
  return read(source).split("\n")[line - 1];
}

test("a crash names the source line", async () => {
  const scratch = createScratch();
  const preload = scratch.write("preload.cjs", breaking("readFileSync", "/package.json"));
  const crash = await scratch.spawn(process.execPath, [
    "-r",
    preload,
    join(root, "bin/firn.js"),
    "--version",
  ]);
  expect(lineNamedBy(crash)).toContain('bundledPath("package.json")');
});

test("so does a crash in the evaluator's thread", async () => {
  const scratch = createScratch();
  const plugin = scratch.write("plugin.cjs", breaking("openSync", "/broken.nix"));
  const args = ["eval", "--option", "plugin-files", plugin, "--file", scratch.write("broken.nix", "1")];
  expect(lineNamedBy(await scratch.tryFirn(args))).toContain("openSync");
});

test("each library's bundle loads", () => {
  const starters = readdirSync(join(root, "dist")).filter((name) => /^library-.*\.cjs$/.test(name));
  expect(starters).toContain("library-tar.cjs");
  for (const name of starters)
    expect(Object.keys(createRequire(import.meta.url)(join(root, "dist", name))), name).not.toEqual([]);
});

test("a library whose code is bundled gets the very version of its addon", () => {
  const { optionalDependencies } = JSON.parse(read("package.json"));
  const versionOf = (name) => JSON.parse(read(`node_modules/${name}/package.json`)).version;
  for (const [name, version] of Object.entries(optionalDependencies)) {
    if (name.startsWith("@koromix/")) expect(version, name).toBe(versionOf("koffi"));
    if (name === "@photostructure/sqlite") expect(version, name).toBe(versionOf(name));
  }
});

test("the notices have the licence of what is bundled, and of nothing else", () => {
  const notices = read("dist/NOTICES.txt");
  // One is inlined, one is a bundle of its own, and one is inside tar's own bundle.
  for (const file of ["commander/LICENSE", "yauzl/LICENSE", "minizlib/LICENSE"])
    expect(notices).toContain(read(`node_modules/${file}`).trim());
  expect(notices).not.toMatch(/^(esbuild|vitest) /m);
});

test("the build does nothing when nothing has changed", async () => {
  const builtAt = () => statSync(join(root, "dist/cli.bundle")).mtimeMs;
  const before = builtAt();
  await createScratch().run(process.execPath, [join(root, "scripts/bundle.js")]);
  expect(builtAt()).toBe(before);
});
