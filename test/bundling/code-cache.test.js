import { chmodSync, chownSync, cpSync, existsSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { lacksNamespaces } from "../support/plain-user.js";
import { createScratch } from "../support/scratch.js";

const isRoot = process.getuid() === 0;

/** The real loader with a small bundle, which prints a word and then runs its argument as code. */
function install({ readOnly = false } = {}) {
  const scratch = createScratch();
  cpSync(join(import.meta.dirname, "../../libexec/load.cjs"), scratch.path("libexec/load.cjs"));
  const write = (word, id) => {
    scratch.write("dist/main.bundle", `(function () { console.log("${word}"); eval(process.env.THEN); })`);
    const traits = JSON.stringify({ id, kind: "program", commands: ["env list"] });
    scratch.write("dist/main.cjs", `require("../libexec/load.cjs").run(module, ${traits});`);
  };
  write("one", "1");
  if (readOnly) chmodSync(scratch.path("dist"), 0o555);
  const run = async (args = [], THEN = "") =>
    (await scratch.spawn(process.execPath, ["dist/main.cjs", ...args], { env: { THEN } })).stdout.trim();
  const cachesIn = (folder) =>
    existsSync(scratch.path(folder))
      ? readdirSync(scratch.path(folder)).map((name) => scratch.path(folder, name))
      : [];
  return { scratch, write, run, cachesIn };
}

test("the first runs write a cache, and later ones only read it", async () => {
  const { write, run, cachesIn } = install();
  for (let round = 0; round < 3; round++) await run();
  const [cache] = cachesIn("dist/cache");
  const { ino } = statSync(cache);
  // V8 checks no more of the source than its length, so the old word shows that the cache is what runs.
  write("two", "1");
  expect(await run()).toBe("one");
  expect(statSync(cache).ino).toBe(ino);
  write("two", "2");
  expect(await run()).toBe("two");
});

test("a quick command has a cache of its own, and a failed run writes none", async () => {
  const { run, cachesIn } = install();
  await run([], "process.exit(1)");
  expect(cachesIn("dist/cache")).toEqual([]);
  for (const line of ["env list", "env list --json", "env listen", "other"]) await run(line.split(" "));
  expect(cachesIn("dist/cache")).toHaveLength(2);
});

test("a read-only installation is left alone even by root, and its cache is saved before an exec", async () => {
  const { run, cachesIn } = install({ readOnly: true });
  await run([], 'process.emit("beforeExec"); process.kill(process.pid, "SIGKILL")');
  expect(cachesIn("dist/cache")).toEqual([]);
  expect(cachesIn("home/.cache/firn/code")).toHaveLength(1);
});

test.skipIf(lacksNamespaces())(
  "an installation on a read-only mount has its cache in the home folder",
  async () => {
    const { scratch, cachesIn } = install();
    await scratch.run("unshare", [
      "-rm",
      "sh",
      "-ec",
      'mount -o bind,ro dist dist; "$0" dist/main.cjs',
      process.execPath,
    ]);
    expect(cachesIn("home/.cache/firn/code")).toHaveLength(1);
  },
);

test("a damaged cache is done without", async () => {
  const { run, cachesIn } = install();
  await run();
  for (const damage of ["", "x", "x".repeat(999)]) {
    writeFileSync(cachesIn("dist/cache")[0], damage);
    expect(await run()).toBe("one");
  }
});

test.skipIf(!isRoot)("another user's cache is not run, and their home is not written to", async () => {
  const { scratch, write, run, cachesIn } = install();
  await run();
  chownSync(cachesIn("dist/cache")[0], 54321, 54321);
  write("two", "1");
  expect(await run()).toBe("two");

  for (const folder of ["dist", "home"]) chownSync(scratch.path(folder), 54321, 54321);
  await run();
  expect(readdirSync(scratch.home)).toEqual([]);
});
