import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { createScratch } from "../support/scratch.js";
import { openEvaluator, withDrv } from "./support.js";

const increment = join(import.meta.dirname, "../../examples/increment.js");

const rich = `export default async (firn) => {
  const add = (name, args, call) => firn.addBuiltin({ name, args, call });
  add("first", ["a", "b"], (a) => a);
  add("shout", ["text"], (text) => firn.string(text.asString() + "!", text.context()));
  add("mapValues", ["f", "set"], (f, set) => Object.fromEntries(Object.entries(set.asAttrs()).map(([name, value]) => [name, f.call(value)])));
  add("sum", ["a", "b", "c", "d", "e"], (...all) => firn.float(all.reduce((sum, each) => sum + each.asFloat(), 0)));
  add("facts", [], () => ({ list: [1, 0.5, null], never: firn.lazy(() => { throw new Error("forced"); }) }));
  add("promise", ["a"], async () => 1);
}`;

describe("a plug-in", () => {
  it("adds a documented builtin, whose wrong argument is a Nix error with a position", async () => {
    const { evaluator, evaluate } = await openEvaluator(createScratch(), { "plugin-files": increment });
    expect(await evaluate("map builtins.increment [ 1 9007199254740992 ]")).toEqual([2, 9007199254740993n]);
    expect(await evaluator.expression("builtins.increment").documentation()).toMatchObject({
      text: "Adds one.",
    });
    await expect(evaluate('\n  builtins.increment "1"')).rejects.toMatchObject({
      code: "type-error",
      message: expect.stringContaining("expected an integer"),
      position: { line: 2 },
    });
    await expect(evaluate("builtins.increment 9223372036854775807")).rejects.toThrow("overflow");
    expect(await evaluate('(builtins.tryEval (builtins.increment (throw "no"))).success')).toBe(false);
  });

  it("handles lazy values, contexts, functions and any number of arguments", async () => {
    const scratch = createScratch();
    const file = scratch.write("plugins/rich.mjs", rich);
    const { evaluate } = await openEvaluator(scratch, { "plugin-files": "plugins" });
    const text = `${withDrv} with builtins; let a = "\${drv "a" { }}"; in [
      (first 1 (throw "no"))
      (getContext (shout a) == getContext a && shout a == a + "!")
      (mapValues (n: n + 1) { a = 1; b = throw "no"; }).a
      (toJSON (sum 1 2 3 4 5.0))
      facts.list
    ]`;
    expect(await evaluate(text)).toEqual([1, true, 2, "15.0", [1, 0.5, null]]);
    await expect(evaluate("builtins.facts.never")).rejects.toThrow(
      `the plug-in '${file}' failed in a lazy value: forced`,
    );
    await expect(evaluate("builtins.promise 1")).rejects.toThrow("a JS Promise has no Nix value");
  });

  it.for([
    ["is missing", undefined, "does not exist"],
    ["does not parse", "export default (", "could not be loaded"],
    ["throws", "export default () => { throw new Error('boom'); }", "boom"],
    ["exports no function", "export default 1", "default export"],
    [
      "redefines a builtin",
      "export default (firn) => firn.addBuiltin({ name: 'map', args: [], call() {} })",
      "redefines the builtin 'map'",
    ],
  ])("that %s is named in the error", async ([, source, fault]) => {
    const scratch = createScratch();
    if (source) scratch.write("bad.mjs", source);
    const { evaluate } = await openEvaluator(scratch, { "plugin-files": "bad.mjs" });
    const error = await evaluate("1").catch((thrown) => thrown);
    expect(error).toMatchObject({
      code: "plugin-error",
      message: expect.stringContaining(scratch.path("bad.mjs")),
    });
    expect(error.message).toContain(fault);
  });

  it("is passed over with a warning if it is native", async () => {
    const { evaluate, context } = await openEvaluator(createScratch(), { "plugin-files": "libplugin.so" });
    expect(await evaluate("1")).toBe(1);
    expect(context.emitted).toMatchObject([
      { level: "warning", text: expect.stringContaining("libplugin.so") },
    ]);
  });

  it("is never hidden by the evaluation cache", async () => {
    const scratch = createScratch();
    scratch.write(
      "read.mjs",
      `import { readFileSync } from "node:fs";
      export default (firn) => firn.addBuiltin({ name: "outside", args: [], call: () => readFileSync("${scratch.path("outside")}") });`,
    );
    for (const text of ["one", "two"]) {
      scratch.write("outside", text);
      const { evaluate } = await openEvaluator(scratch, { "plugin-files": "read.mjs", "eval-cache": true });
      expect(await evaluate("builtins.outside")).toBe(text);
    }
  });
});
