import { existsSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { createEvaluator, FirnError, openStore } from "../../src/index.ts";
import { withMake } from "../support/derivations.js";
import { lacks } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

async function open({ scratch = createScratch(), uri, ...options } = {}) {
  const events = [];
  const store = await openStore(uri, {
    env: scratch.env,
    cwd: scratch.folder,
    onEvent: (event) => events.push(event),
  });
  const evaluator = await createEvaluator({ store, ...options });
  onTestFinished(async () => {
    await evaluator.close();
    await store.close();
  });
  return { scratch, store, evaluator, events };
}

const endless =
  "let l = builtins.genList (x: x) 100000; count = f: builtins.foldl' (a: _: f a) 0 l; in count (_: count (_: count (x: x)))";

describe("values", () => {
  test("evaluate gives plain data, and rounds no integer", async () => {
    const { evaluator } = await open({ uri: "dummy://" });
    expect(await evaluator.evaluate('{ a = [ 1 2.5 null "é" ]; big = 9007199254740993; }')).toEqual({
      a: [1, 2.5, null, "é"],
      big: 9007199254740993n,
    });
  });

  test("a handle evaluates only what is asked, and can be passed back", async () => {
    const { scratch, evaluator } = await open();
    const file = evaluator.file(
      scratch.write(
        "a.nix",
        '{ bad = throw "no"; list = [ 1 2 ]; f = { n, l }: s: s + toString (n + builtins.length l); }',
      ),
    );
    expect(await file.names()).toEqual(["bad", "f", "list"]);
    expect([
      await file.get("list").length(),
      await file.get("list", 1).toJS(),
      await file.get("f").type(),
    ]).toEqual([2, 2, "lambda"]);
    expect(
      await file
        .get("f")
        .call({ n: 40n, l: file.get("list") }, "is ")
        .toJS(),
    ).toBe("is 42");
    await expect(file.force()).rejects.toMatchObject({ code: "thrown", message: "no" });
    expect(() => file.call(new Map())).toThrow("a JS Map has no Nix value");
  });

  test("a failure is typed, and has its position", async () => {
    const { scratch, evaluator } = await open();
    const file = scratch.write("a.nix", "{ a = 1; }\n  .b");
    const error = await evaluator
      .file(file)
      .toJS()
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(FirnError);
    expect(error).toMatchObject({ code: "missing-attribute", position: { file } });
  });

  test("a signal stops an endless evaluation, and the evaluator goes on", async () => {
    const { evaluator } = await open();
    await expect(evaluator.evaluate(endless, { signal: AbortSignal.timeout(300) })).rejects.toMatchObject({
      code: "interrupted",
    });
    expect(await evaluator.evaluate("1 + 1")).toBe(2);
  });

  test("two evaluators keep their own stores and settings", async () => {
    const [a, b] = [await open({ settings: { "eval-system": "a-b" } }), await open({ pure: true })];
    const expression = '[ builtins.storeDir (builtins.currentSystem or "hidden") ]';
    expect(await Promise.all([a, b].map(({ evaluator }) => evaluator.evaluate(expression)))).toEqual([
      [a.scratch.storeDirectory, "a-b"],
      [b.scratch.storeDirectory, "hidden"],
    ]);
  });

  test("traces are events, and plug-ins load", async () => {
    const scratch = createScratch();
    scratch.write(
      "a plug-in.mjs",
      'export default (firn) => firn.addBuiltin({ name: "answer", args: [], call: () => 42 });',
    );
    const { evaluator, events } = await open({ scratch, plugins: ["a plug-in.mjs"] });
    expect(await evaluator.evaluate('builtins.trace "hello" builtins.answer')).toBe(42);
    expect(events).toContainEqual({ type: "trace", text: "hello" });
  });

  test("what is closed says so", async () => {
    const { store, evaluator } = await open();
    await evaluator.close();
    await store.close();
    await expect(evaluator.evaluate("1")).rejects.toMatchObject({ code: "interrupted" });
    await expect(store.closure([])).rejects.toThrow(/is closed/);
  });
});

describe.skipIf(lacks("busybox"))("operations", () => {
  const packages = () => `${withMake()} version: rec {
    library = make "library" "echo data > $out" { };
    tool = make "tool-\${version}" "mkdir -p $out/bin; echo \${version} \${library} > $out/bin/tool" { } // { meta.description = "Does work"; };
    slow = make "slow" "sleep 1000" { };
  }`;

  test("build, inspect, copy and collect", async () => {
    const { scratch, store, evaluator, events } = await open();
    const set = evaluator.expression(packages()).call("1");
    const { drvPath, outputs } = await evaluator.build(set.get("tool"), { link: "kept" });
    const library = await set.get("library").toJS();
    expect(events).toContainEqual(
      expect.objectContaining({
        type: "start",
        activity: expect.objectContaining({ kind: "build", derivation: drvPath }),
      }),
    );
    expect(await store.pathInfo(outputs.out)).toMatchObject({ deriver: drvPath, references: [library] });
    expect((await store.closure([outputs.out])).map(({ path }) => path)).toEqual([library, outputs.out]);

    const cache = (await open({ scratch, uri: `file://${scratch.path("cache")}?compression=none` })).store;
    expect(await store.copyTo(cache, [outputs.out])).toEqual([library, outputs.out]);

    const garbage = (await evaluator.build(evaluator.expression(packages()).call("2").get("tool"))).outputs
      .out;
    expect((await store.collectGarbage()).paths).not.toContain(garbage);
    await store.close();
    expect((await (await open({ scratch })).store.collectGarbage()).paths).toContain(garbage);
    expect([existsSync(garbage), existsSync(outputs.out)]).toEqual([false, true]);
  });

  test("a signal ends a build", async () => {
    const controller = new AbortController();
    const { evaluator } = await open({
      onEvent: ({ activity }) => activity?.kind === "build" && controller.abort("enough"),
    });
    await expect(
      evaluator.build(evaluator.expression(packages()).call("1").get("slow"), controller),
    ).rejects.toMatchObject({ code: "interrupted" });
  });

  test("change a profile, and roll it back", async () => {
    const { scratch, evaluator } = await open();
    const profile = evaluator.profile("./profile");
    const tool = (version) => evaluator.expression(packages()).call(version).get("tool");
    for (const priority of [4.5, NaN, 2 ** 40, "4"])
      await expect(profile.install([tool("1")], { priority })).rejects.toMatchObject({ code: "usage" });
    await profile.install([tool("1")]);
    expect(await profile.install([tool("2")])).toEqual({
      generation: 2,
      changes: [{ name: "tool", before: "1", after: "2" }],
    });
    expect(await profile.rollback()).toBe(1);
    expect(scratch.read("profile/bin/tool")).toMatch(/^1 /);
    expect(await profile.list()).toMatchObject([{ name: "tool", version: "1" }]);
    expect((await profile.remove(["tool"])).changes).toEqual([{ name: "tool", before: "1", after: null }]);
  });

  test("search a value and firnpkgs", async () => {
    const { evaluator } = await open();
    const source = (version) => evaluator.expression(packages()).call(version);
    for (const version of ["1", "2"]) {
      expect(await evaluator.search(["work"], { source: source(version) })).toEqual([
        { attribute: "tool", pname: "tool", version, description: "Does work" },
      ]);
    }
    expect((await evaluator.search(["^prettier$"]))[0].pname).toBe("prettier");
  });
});
