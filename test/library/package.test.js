// The package as `npm pack` makes it, beside nothing but its declared dependencies.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { createScratch } from "../support/scratch.js";

const root = join(import.meta.dirname, "../..");
const scratch = createScratch();
const installed = scratch.path("node_modules/firn");
const node = (...args) => scratch.spawn(process.execPath, args);

beforeAll(async () => {
  // Packing builds anew, which must not happen under the other tests.
  const skipped = ["node_modules", "dist", ".git"].map((name) => join(root, name));
  cpSync(root, scratch.path("checkout"), {
    recursive: true,
    verbatimSymlinks: true,
    filter: (path) => !skipped.includes(path),
  });
  symlinkSync(join(root, "node_modules"), scratch.path("checkout/node_modules"));
  const tarball = await scratch.run("npm", ["pack", "--silent", "--offline", "--no-update-notifier"], {
    cwd: scratch.path("checkout"),
  });
  mkdirSync(installed, { recursive: true });
  execFileSync("tar", ["-xf", scratch.path("checkout", tarball), "-C", installed, "--strip-components=1"]);

  const { dependencies, optionalDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  for (const name of Object.keys({ ...dependencies, ...optionalDependencies })) {
    if (!existsSync(join(root, "node_modules", name))) continue;
    mkdirSync(dirname(scratch.path("node_modules", name)), { recursive: true });
    symlinkSync(join(root, "node_modules", name), scratch.path("node_modules", name));
  }
  cpSync(join(root, "examples"), scratch.path("examples"), { recursive: true });
  scratch.write("package.json", '{ "type": "module" }');
});

test("the example evaluates, and the process ends", async () => {
  expect(await node("examples/version.js")).toMatchObject({ status: 0, stdout: "2.36.0\n", stderr: "" });
});

test("the example lists a flake's packages", async () => {
  const { system } = scratch.context().settings;
  scratch.write(
    "flake/flake.nix",
    `{ outputs = _: { packages.${system} = { a.name = "a-1"; b.name = "b-2"; }; }; }`,
  );
  expect(await node("examples/list-packages.js", "./flake")).toMatchObject({
    status: 0,
    stdout: "a: a-1\nb: b-2\n",
    stderr: "",
  });
  expect((await node("examples/list-packages.js")).stdout).toMatch(/^esbuild: esbuild-\d/m);
});

test("the example plug-in adds its builtin", async () => {
  const args = ["eval", "--plugin-files", "examples/increment.js", "--expr", "builtins.increment 1"];
  expect(await node(join(installed, "bin/firn.js"), ...args)).toMatchObject({ status: 0, stdout: "2\n" });
});

test("the manuals and completions are in it", () => {
  expect(readdirSync(join(installed, "man"))).toEqual(
    expect.arrayContaining(["firn.1", "firn-build.1", "firn.conf.5"]),
  );
  expect(readdirSync(join(installed, "completions"))).toEqual(["_firn", "firn.bash", "firn.fish"]);
});

test("it prints nothing, installs no signal handler, and a thousand evaluations leak nothing", async () => {
  const program = scratch.write(
    "quiet.js",
    `import { createEvaluator, openStore } from "firn";
     const events = process.eventNames();
     const evaluator = await createEvaluator({ store: await openStore() });
     const { signal } = new AbortController();
     // Each result holds a megabyte in the evaluation thread, for as long as anything holds the result.
     const evaluate = (n) => evaluator.evaluate(\`builtins.trace 1 (builtins.length (builtins.genList (x: x + \${n}) 20000))\`, { signal });
     const measure = async () => { for (let n = 0; n < 1000; n++) await evaluate(n + Math.random()); gc(); return process.memoryUsage(); };
     const [before, after] = [await measure(), await measure()];
     await evaluator.evaluate('builtins.fetchGit "/absent"').catch(() => {});
     const handlers = process.eventNames().filter((name) => !events.includes(name));
     await evaluator.close();
     console.log(JSON.stringify({ handlers, heap: after.heapUsed - before.heapUsed, total: after.rss - before.rss }));`,
  );
  const { stdout, stderr } = await node("--expose-gc", program);
  expect(stderr).toBe("");
  const { handlers, heap, total } = JSON.parse(stdout);
  expect(handlers).toEqual([]);
  expect(heap).toBeLessThan(2 ** 20);
  expect(total).toBeLessThan(300 * 2 ** 20);
});

test("its names and types are those that were promised", async () => {
  const names = await node(
    "--input-type=module",
    "-e",
    'console.log(Object.keys(await import("firn")).join(" "))',
  );
  expect(names.stdout).toBe("FirnError createEvaluator openStore\n");

  cpSync(join(import.meta.dirname, "promised-types.ts"), scratch.path("promised-types.ts"));
  const flags = [
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    "--skipDefaultLibCheck",
  ];
  expect(
    await node(join(root, "node_modules/typescript/bin/tsc"), ...flags, "promised-types.ts"),
  ).toMatchObject({ status: 0, stdout: "" });
});

test("installed without its optional dependencies, it says so", async () => {
  const bare = createScratch();
  cpSync(installed, bare.path("firn"), { recursive: true });
  const { stderr } = await bare.spawn(process.execPath, ["firn/bin/firn.js", "store", "gc"]);
  expect(stderr).toMatch(/^error: .*\n(.*\n)*hint: install Firn .*with its optional dependencies/);
});
