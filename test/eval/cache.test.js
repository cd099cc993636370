import {
  chmodSync,
  existsSync,
  lstatSync,
  readdirSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { setTimeout } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { serve } from "../support/http-server.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";
import { openEvaluator, withDrv } from "./support.js";

/** Asks with an evaluator of its own, as a command does. `hits` counts the answers that the cache gave. */
async function run(scratch, ask, { settings, ...options } = {}) {
  const { evaluator, context, close } = await openEvaluator(
    scratch,
    { "eval-cache": true, ...settings },
    options,
  );
  const result = await ask(evaluator).catch(({ code, message }) => ({ code, message }));
  await close();
  const hits = context.emitted.filter(({ text }) => text === "answered from the evaluation cache").length;
  return {
    result,
    hits,
    traces: context.emitted.filter(({ type }) => type === "trace").map(({ text }) => text),
  };
}

const data = (text) => (evaluator) => evaluator.expression(text).data();

async function collect(scratch) {
  const { store, close } = await openEvaluator(scratch);
  await store.collector.collect({});
  await close();
}

describe("the evaluation cache", () => {
  it("gives what evaluation gives, after any edits", async () => {
    const scratch = createScratch();
    scratch.write(
      "default.nix",
      `${withDrv} { argument }: rec {
      shared = import ./link/value.nix;
      facts = [ shared argument (builtins.getEnv "VARIABLE") (builtins.pathExists ./a/extra) (builtins.readDir ./b) ];
      drvPath = (drv "a" { inherit shared; src = ./a; }).drvPath;
    }`,
    );
    for (const folder of ["a", "b"]) scratch.write(`${folder}/value.nix`, `"${folder}"`);
    symlinkSync("a", scratch.path("link"));
    // Files this old are compared by their stamps, and those edited below by their contents.
    await setTimeout(2100);

    const state = { argument: "", env: {} };
    const edits = {
      nothing() {},
      rewrite(folder, letter) {
        const file = scratch.path(folder, "value.nix");
        const old = lstatSync(file, { throwIfNoEntry: false });
        writeFileSync(file, `"${letter}"`);
        if (old) utimesSync(file, old.atimeMs / 1000, old.mtimeMs / 1000);
      },
      create: (folder) => scratch.write(`${folder}/extra`, ""),
      remove: (folder, letter) =>
        rmSync(scratch.path(folder, letter === "x" ? "value.nix" : "extra"), { force: true }),
      chmod(folder, letter) {
        if (existsSync(scratch.path(folder, "value.nix")))
          chmodSync(scratch.path(folder, "value.nix"), letter === "x" ? 0o644 : 0o755);
      },
      relink(folder) {
        rmSync(scratch.path("link"));
        symlinkSync(folder, scratch.path("link"));
      },
      variable: (_, letter) => (state.env = { VARIABLE: letter }),
      argument: (_, letter) => (state.argument = letter),
      collect: () => collect(scratch),
    };
    const ask = async (evaluator) => {
      const value = evaluator.file(".").autoCall({ argument: state.argument });
      const answers = [await value.get("facts").data(), await value.get("drvPath").string()];
      return [...answers, existsSync(answers[1])];
    };

    const edit = fc.tuple(
      fc.constantFrom(...Object.keys(edits)),
      fc.constantFrom("a", "b"),
      fc.constantFrom("x", "y", "z"),
    );
    const start = [["nothing"], ["nothing"], ["rewrite", "a", "x"], ["create", "b"], ["collect"]];
    let hits = 0;
    for (const [name, ...args] of [...start, ...fc.sample(edit, { seed: 7, numRuns: 24 })]) {
      await edits[name](...args);
      const cached = await run(scratch, ask, { env: state.env });
      const fresh = await run(scratch, ask, { env: state.env, settings: { "eval-cache": false } });
      expect(cached.result, `after ${name} ${args}`).toEqual(fresh.result);
      hits += cached.hits;
    }
    expect(hits).toBeGreaterThan(5);
  });

  it("replays traces once, whichever questions hit", async () => {
    const scratch = createScratch();
    const ask = async (evaluator) => {
      const value = evaluator.expression('builtins.trace "shared" { a = 1; b = import ./b.nix; }');
      return [await value.get("a").data(), await value.get("b").data()];
    };
    scratch.write("b.nix", "2");
    expect(await run(scratch, ask)).toEqual({ result: [1, 2], hits: 0, traces: ["shared"] });
    expect(await run(scratch, ask)).toEqual({ result: [1, 2], hits: 2, traces: ["shared"] });
    scratch.write("b.nix", "3");
    expect(await run(scratch, ask)).toEqual({ result: [1, 3], hits: 1, traces: ["shared"] });
  });

  it("keeps no failure, no time, no rounded number, and nothing across settings", async () => {
    const scratch = createScratch();
    const kernelFiles = process.platform === "linux" ? ['builtins.readFile /proc/version != ""'] : [];
    for (const text of [
      'throw "no"',
      "builtins.currentTime > 0",
      "9007199254740993",
      "1.0e308 * 10",
      ...kernelFiles,
    ]) {
      const first = await run(scratch, data(text));
      expect(await run(scratch, data(text))).toEqual({ ...first, hits: 0 });
    }
    await run(scratch, data("builtins.currentSystem"));
    expect(
      (await run(scratch, data("builtins.currentSystem"), { settings: { "eval-system": "other" } })).result,
    ).toBe("other");
  });

  it("keeps apart what differs in the search path, the working folder, the home or the store", async () => {
    const scratch = createScratch();
    for (const name of ["a", "b"]) scratch.write(`${name}/lib/default.nix`, `"${name}"`);
    const results = async (text, optionsOf) => [
      (await run(scratch, data(text), optionsOf(scratch.path("a")))).result,
      (await run(scratch, data(text), optionsOf(scratch.path("b")))).result,
    ];
    expect(await results("import <lib>", (folder) => ({ searchPath: [folder] }))).toEqual(["a", "b"]);
    const lib = (evaluator) => evaluator.expression("import <lib>", "/").data();
    for (const name of ["a", "b"])
      expect((await run(scratch, lib, { searchPath: ["."], cwd: scratch.path(name) })).result).toBe(name);
    const XDG_CACHE_HOME = scratch.path("cache");
    expect(await results("import ~/lib", (HOME) => ({ env: { HOME, XDG_CACHE_HOME } }))).toEqual(["a", "b"]);
    const inStore = (folder) => ({
      env: { NIX_STORE_DIR: `${folder}/store`, NIX_STATE_DIR: `${folder}/var` },
    });
    expect(await results("builtins.storeDir", inStore)).toEqual(
      ["a", "b"].map((name) => scratch.path(name, "store")),
    );
  });

  it("keeps apart the questions about one value", async () => {
    const scratch = createScratch();
    await run(scratch, data("1"));
    expect((await run(scratch, (evaluator) => evaluator.expression("1").type())).result).toBe("int");
  });

  it("does not take a file that was only named for one that was written", async () => {
    const scratch = createScratch();
    const ask = data('builtins.toFile "a" "b"');
    await run(scratch, ask, { readOnly: true });
    expect(existsSync((await run(scratch, ask)).result)).toBe(true);
  });

  it("holds the store paths of an answer against the collector", async () => {
    const scratch = createScratch();
    const ask = data('builtins.toFile "a" "b"');
    await run(scratch, ask);
    const survives = async (evaluator) => {
      const path = await ask(evaluator);
      await collect(scratch);
      return existsSync(path);
    };
    expect(await run(scratch, survives)).toMatchObject({ result: true, hits: 1 });
  });

  it("reads a store path again that was built anew", async () => {
    const scratch = createScratch();
    const path = (await run(scratch, data('builtins.toFile "a" "old"'))).result;
    await run(scratch, data(`builtins.readFile ${path}`));
    rmSync(path);
    writeFileSync(path, "newer");
    expect((await run(scratch, data(`builtins.readFile ${path}`))).result).toBe("newer");
  });

  it("sees a file become executable, or a folder", async () => {
    const scratch = createScratch();
    const file = scratch.write("folder/entry", "");
    const [copy, listing] = [data('"${./folder}"'), data("builtins.readDir ./folder")];
    const { result } = await run(scratch, copy);
    chmodSync(file, 0o755);
    expect((await run(scratch, copy)).result).not.toBe(result);
    await run(scratch, listing);
    rmSync(file);
    scratch.write("folder/entry/inner", "");
    expect((await run(scratch, listing)).result).toEqual({ entry: "directory" });
  });

  it("remembers what a failed question observed, which the next one shares", async () => {
    const scratch = createScratch();
    const ask = async (evaluator) => {
      const value = evaluator.expression("rec { a = import ./a.nix; fails = throw a; }");
      await value
        .get("fails")
        .data()
        .catch(() => {});
      return value.get("a").data();
    };
    for (const text of ["one", "two"]) {
      scratch.write("a.nix", `"${text}"`);
      expect((await run(scratch, ask)).result).toBe(text);
    }
  });

  it.each([{ keepAnswers: false }, { provisionalPaths: true }])(
    "keeps no answer with %j",
    async (options) => {
      const scratch = createScratch();
      await run(scratch, data("1"), options);
      expect((await run(scratch, data("1"))).hits).toBe(0);
    },
  );

  it("lets only the user read its answers, which may hold secrets", async () => {
    const scratch = createScratch();
    await run(scratch, data("1"));
    const folder = scratch.path("home/.cache/firn/evaluations");
    const entries = readdirSync(folder).filter((name) => name !== "last-sweep");
    expect(entries.map((name) => lstatSync(`${folder}/${name}`).mode & 0o777)).toEqual([0o600]);
  });

  it("evaluates again when its files are damaged", async () => {
    const scratch = createScratch();
    await run(scratch, data("1234"));
    const folder = "home/.cache/firn/evaluations";
    for (const name of readdirSync(scratch.path(folder)))
      scratch.write(`${folder}/${name}`, scratch.read(`${folder}/${name}`).replace(":1234", ":4321"));
    expect(await run(scratch, data("1234"))).toMatchObject({ result: 1234, hits: 0 });
  });

  it("answers rightly after a check that was slow enough to start the thread", async () => {
    const scratch = createScratch({ config: "tarball-ttl = 0" });
    const { url } = await serve((_request, response, number) =>
      setTimeout(100).then(() => response.end(number <= 2 ? "old" : "new")),
    );
    const ask = data(`builtins.readFile (builtins.fetchurl "${url}/file")`);
    expect(await run(scratch, ask)).toMatchObject({ result: "old", hits: 0 });
    expect(await run(scratch, ask)).toMatchObject({ result: "old", hits: 1 });
    expect(await run(scratch, ask)).toMatchObject({ result: "new", hits: 0 });
  });

  it.skipIf(lacks("git"))("follows a dirty git tree", async () => {
    const scratch = createScratch({ config: "warn-dirty = false" });
    const git = (...args) => scratch.run("git", ["-C", "repo", ...args]);
    scratch.write("repo/a", "one");
    await git("init", "-q");
    await git("add", "a");
    const ask = data("let tree = fetchGit ./repo; in [ (builtins.readDir tree) tree.narHash ]");
    const { result } = await run(scratch, ask);
    expect(await run(scratch, ask)).toMatchObject({ result, hits: 1 });
    scratch.write("repo/b", "untracked");
    expect((await run(scratch, ask)).result).toEqual(result);
    scratch.write("repo/a", "two");
    expect((await run(scratch, ask)).result[1]).not.toBe(result[1]);
    await git("add", "b");
    expect((await run(scratch, ask)).result[0]).toEqual({ a: "regular", b: "regular" });
  });
});
