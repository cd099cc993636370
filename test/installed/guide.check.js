// Installs the packed package as a user would, and follows the guide with real tools from npm.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { createScratch } from "../support/scratch.js";

const root = join(import.meta.dirname, "../..");
const scratch = createScratch({ privateRoot: true });
const installed = scratch.path("prefix/lib/node_modules/firn");
const npm = (...args) => execFileSync("npm", ["--silent", ...args], { cwd: root, encoding: "utf8" }).trim();

beforeAll(() => {
  const tarball = npm("pack", "--pack-destination", scratch.folder).split("\n").at(-1);
  npm("install", "--global", "--ignore-scripts", "--prefix", scratch.path("prefix"), scratch.path(tarball));
  // The checkout has SQLite's addon already; compiling it again could take minutes.
  const addon = "node_modules/better-sqlite3/build/Release/better_sqlite3.node";
  cpSync(join(root, addon), join(installed, addon));

  const network = Object.entries(process.env).filter(([name]) => /^NODE_EXTRA_CA_CERTS$|_proxy$/i.test(name));
  Object.assign(scratch.env, Object.fromEntries(network), {
    PATH: `${scratch.path("prefix/bin")}:${process.env.PATH}`,
    npm_config_userconfig: npm("config", "get", "userconfig"),
  });
});

/** Each `$` line of a console block, with the output below it, in which "…" stands for anything. */
function stepsOf(page) {
  const blocks = [...page.matchAll(/^```console\n(.*?)^```/gms)].map(([, block]) => block);
  return [...blocks.join("").matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)].map(([, command, output]) => {
    const parts = output
      .trim()
      .split("…")
      .map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
    return { command, expected: new RegExp(output === "" ? "" : `^${parts.join("[^]*")}$`) };
  });
}

test("the guide's commands print what it says", async () => {
  const steps = stepsOf(readFileSync(join(root, "docs/guide.md"), "utf8"));
  const script = steps.map(({ command }) => `${command}\nprintf '\\0'`).join("\n");
  const printed = (await scratch.run("bash", ["-e", "-c", script])).split("\0");
  expect(printed).toHaveLength(steps.length + 1);
  steps.forEach(({ command, expected }, index) => expect(printed[index].trim(), command).toMatch(expected));
});

test("its manuals and completions are in place", async () => {
  expect(
    ["firn.1", "firn-env-install.1", "firn.conf.5"].filter(
      (page) => !existsSync(join(installed, "man", page)),
    ),
  ).toEqual([]);
  expect(await scratch.run("firn", ["completions", "fish"])).toContain("complete --command firn");
});
