import { chmodSync, existsSync, readdirSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { parseAttributePath, printAttributePath } from "../../src/eval/attribute-path.ts";
import { collectGarbage } from "../support/garbage.js";
import { createScratch } from "../support/scratch.js";
import { openEvaluator, withDrv } from "./support.js";

const endless = "let count = n: if n == 0 then 0 else count (n - 1) + count (n - 1); in count 200";

describe("lazy values", () => {
  it("answers questions without evaluating more than they need", async () => {
    const { evaluator } = await openEvaluator(createScratch());
    const value = evaluator.expression(
      `{ list = [ 1 (throw "no") ]; "é" = { b = throw "no"; }; f = { a, b ? 2 }@all: a + b; }`,
    );
    expect(await value.type()).toBe("set");
    expect(await value.names()).toEqual(["f", "list", "é"]);
    expect(await value.get("list").length()).toBe(2);
    expect(await value.get("list", 0).data()).toBe(1);
    expect([await value.has("é", "b"), await value.has("é", "c"), await value.has("list", "x")]).toEqual([
      true,
      false,
      false,
    ]);
    expect(await value.get("f").apply({ a: 1 }).data()).toBe(3);
    expect(
      await value
        .get("f")
        .autoCall({ a: evaluator.expression("2 * 2"), unused: 0 })
        .data(),
    ).toBe(6);
    expect(await value.get("f").function()).toMatchObject({
      parameter: "all",
      formals: { a: false, b: true },
    });
    expect(await value.position("list")).toMatchObject({ line: 1, column: 3 });
    await expect(value.force()).rejects.toMatchObject({ code: "thrown" });
  });

  it("carries data both ways without rounding integers or losing odd names", async () => {
    const { evaluator } = await openEvaluator(createScratch());
    const data = {
      big: 2n ** 62n + 1n,
      small: -3,
      float: 0.5,
      text: "ünï😀",
      nested: [null, true, { ["__proto__"]: 1 }],
    };
    expect(await evaluator.data(data).data()).toEqual(data);
    expect(await evaluator.expression("builtins.stringLength").apply(Uint8Array.of(0xff, 0xfe)).data()).toBe(
      2,
    );
    expect(() => evaluator.data(2n ** 63n)).toThrow("does not fit");
    await expect(evaluator.expression("x: x").data()).rejects.toMatchObject({ code: "type-error" });
  });

  it("selects through functions and lists, and suggests names", async () => {
    const { evaluator } = await openEvaluator(createScratch());
    const root = evaluator.expression("{ n }: { tools = { m ? 1 }: { prettier = [ (n + m) ]; }; }");
    expect(await root.select(["tools", "prettier", "0"], { n: 2 }).data()).toBe(3);
    await expect(root.select(["tools", "pretier"], { n: 2 }).data()).rejects.toMatchObject({
      code: "missing-attribute",
      hint: "did you mean 'prettier'?",
    });
    const set = evaluator.data({ a: { hello: 1 }, b: { x: 2 } });
    expect(
      await set.first([
        ["a", "x"],
        ["b", "x"],
      ]),
    ).toMatchObject({ found: true, path: ["b", "x"] });
    expect(await set.first([["a", "helo"], ["c"]])).toEqual({ found: false, suggestions: ["hello"] });
  });

  it("reads and prints attribute paths", () => {
    expect(parseAttributePath('a."b.c".d"e"')).toEqual(["a", "b.c", "de"]);
    expect(parseAttributePath("")).toEqual([]);
    expect(printAttributePath(["a", "b.c"])).toBe('a."b.c"');
    expect(() => parseAttributePath('a."b')).toThrow("closing quote");
  });
});

describe("derivations in values", () => {
  const packages = `${withDrv} rec {
    a = drv "a-1.0" { outputs = [ "bin" "out" ]; } // { meta = { description = "A"; outputsToInstall = [ "bin" ]; f = x: x; }; };
    alias = a;
    broken = throw "no";
    hidden = { c = drv "c" { }; };
    open = { recurseForDerivations = true; b = drv "b-2" { pname = "bee"; }; again = open; };
    wrong = 1 + "";
  }`;
  const paths = ({ found }) => found.map(({ attributePath }) => attributePath.join("."));

  it("sums one up, with its .drv file in the store", async () => {
    const scratch = createScratch();
    const { evaluator, store } = await openEvaluator(scratch);
    const fields = [
      "pname",
      "version",
      "system",
      "outputName",
      "outputSpecified",
      "outputNames",
      "outputsToInstall",
      "drvPath",
      "outputs",
    ];
    const summary = await evaluator.expression(packages).get("a").derivation({ fields, meta: "all" });
    expect(summary).toMatchObject({
      pname: "a",
      version: "1.0",
      outputName: "bin",
      outputsToInstall: ["bin"],
    });
    expect(summary.meta).toEqual({ description: "A", outputsToInstall: ["bin"] });
    expect(summary.outputs).toEqual({
      bin: expect.stringMatching(/-a-1.0-bin$/),
      out: expect.stringMatching(/-a-1.0$/),
    });
    expect(await store.queryPathInfo(summary.drvPath)).toBeDefined();
    expect(await evaluator.data({}).derivation({ fields })).toBeUndefined();
  });

  it("walks as each command does", async () => {
    const { evaluator } = await openEvaluator(createScratch());
    const set = evaluator.expression(packages);
    const search = await set.findDerivations({ style: "search", fields: [] });
    expect([paths(search), search.failures]).toEqual([["a", "alias", "open.b"], 2]);
    expect(paths(await set.findDerivations({ style: "search", fields: [], openLevels: 1 }))).toContain(
      "hidden.c",
    );
    const shards = [0, 1].map((index) =>
      set.findDerivations({ style: "search", fields: [], shard: { index, count: 2 } }),
    );
    expect((await Promise.all(shards)).flatMap(paths).sort()).toEqual(paths(search));

    await expect(set.findDerivations({ style: "nix-env", fields: ["drvPath"] })).rejects.toMatchObject({
      code: "type-error",
    });
    const typed = evaluator.expression(`set: removeAttrs set [ "wrong" ]`).apply(set);
    expect(paths(await typed.findDerivations({ style: "nix-env", fields: ["drvPath"] }))).toEqual([
      "a",
      "open.b",
    ]);
    await expect(
      typed.findDerivations({ style: "nix-instantiate", fields: ["drvPath"] }),
    ).rejects.toMatchObject({
      code: "thrown",
    });
  });

  it("writes nothing in read-only mode, yet reads what it would have written", async () => {
    const scratch = createScratch();
    scratch.write("src/kept", "text");
    scratch.write("src/dropped", "");
    const text = `${withDrv} let
      src = builtins.filterSource (path: _: baseNameOf path == "kept") ./src;
      a = drv "a" { inherit src; };
    in [ (drv "b" { x = a.drvPath; }).drvPath (builtins.readDir src) (builtins.readFile "\${src}/kept") (import (builtins.toFile "n" "1 + 1")) ]`;
    const dry = await (await openEvaluator(scratch, {}, { readOnly: true })).evaluate(text);
    expect(dry.slice(1)).toEqual([{ kept: "regular" }, "text", 2]);
    expect(readdirSync(scratch.storeDirectory).filter((name) => !name.startsWith("."))).toEqual([]);
    expect(await (await openEvaluator(scratch)).evaluate(text)).toEqual(dry);
    expect(existsSync(dry[0])).toBe(true);
  });

  it("gives no path that it could not write, and recovers", async () => {
    const scratch = createScratch();
    const { evaluate, store } = await openEvaluator(scratch);
    const { add } = store;
    store.add = () => Promise.reject(Object.assign(new Error("full"), { code: "ENOSPC" }));
    await expect(evaluate(`${withDrv} (drv "a" { }).drvPath`)).rejects.toMatchObject({ code: "disk-full" });
    store.add = add;
    expect(existsSync(await evaluate(`${withDrv} (drv "a" { }).drvPath`))).toBe(true);
  });
});

describe("the evaluation thread", () => {
  it("stops an endless evaluation on a signal, and goes on afterwards", async () => {
    const { evaluator } = await openEvaluator(createScratch());
    const kept = evaluator.expression("{ a = 1; }");
    await kept.names();
    const running = evaluator
      .expression(endless)
      .with({ signal: AbortSignal.timeout(50) })
      .data();
    await expect(running).rejects.toMatchObject({ code: "interrupted" });
    expect(await kept.get("a").data()).toBe(1);
  });

  it("fails the questions that are under way or come later when it is closed", async () => {
    const { evaluator, evaluate } = await openEvaluator(createScratch());
    await evaluate("1");
    const running = expect(evaluate(endless)).rejects.toMatchObject({ code: "interrupted" });
    const waiting = evaluator
      .data(1)
      .with({ signal: AbortSignal.timeout(10) })
      .data();
    await expect(waiting).rejects.toMatchObject({ code: "interrupted" });
    await evaluator.close();
    await running;
    await expect(evaluate("1")).rejects.toThrow("closed");
  });

  it("lets go of the values whose handles are gone", async () => {
    const scratch = createScratch();
    const plugin = scratch.write(
      "heap.mjs",
      `import { runInNewContext } from "node:vm";
       const used = () => (runInNewContext("gc")(), process.memoryUsage().heapUsed);
       export default (firn) => firn.addBuiltin({ name: "heapUsed", args: ["_"], call: used });`,
    );
    const { evaluator, evaluate } = await openEvaluator(scratch, { "plugin-files": plugin });
    const before = await evaluate("builtins.heapUsed null");
    // Together these lists take more than 40 MB.
    for (let round = 0; round < 1000; round++)
      await evaluator.expression("builtins.genList (n: n) 1000").length();
    await expect
      .poll(() => (collectGarbage(), evaluate("builtins.heapUsed null")), { timeout: 60_000 })
      .toBeLessThan(before + 10e6);
  });

  it("sees files as they are at each question", async () => {
    const scratch = createScratch();
    const { evaluate } = await openEvaluator(scratch);
    const file = scratch.write("file", "one");
    const first = await evaluate(`"\${./file}"`);
    chmodSync(file, 0o755);
    expect(await evaluate(`"\${./file}"`)).not.toBe(first);
  });
});
