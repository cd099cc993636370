import { expect, test } from "vitest";
import { createScratch, firnPath } from "../support/scratch.js";
import { openEvaluator } from "./support.js";

/** It ends by itself, at about a gigabyte. */
const hungry =
  "let l = builtins.genList (n: n) 1000000; in builtins.deepSeq (builtins.genList (_: l ++ l) 60) 1";

test("an evaluation that takes more memory than it may is stopped", async () => {
  const { stdout } = await createScratch().tryFirn([
    "eval",
    "--json",
    "--max-eval-memory",
    "300M",
    "--expr",
    hungry,
  ]);
  expect(JSON.parse(stdout).error).toMatchObject({
    code: "limit-exceeded",
    message: "the evaluation ran out of memory: it may use 300.0 MiB",
  });
});

test("the memory outside the evaluator's heap counts too", async () => {
  const scratch = createScratch();
  const preload = scratch.write("hoard.cjs", "globalThis.hoard ??= Buffer.alloc(200e6, 1);");
  const slow =
    "builtins.foldl' (a: _: builtins.foldl' builtins.add a (builtins.genList (n: n) 9999)) 0 (builtins.genList (n: n) 9999)";
  const args = ["--require", preload, firnPath, "eval", "--max-eval-memory", "200M", "--expr", slow];
  expect((await scratch.spawn(process.execPath, args)).stderr).toContain("ran out of memory");
});

test("a walk that goes on from where it stopped first frees what was evaluated", async () => {
  const scratch = createScratch();
  const plugin = scratch.write(
    "heap.mjs",
    `export default (firn) =>
       firn.addBuiltin({ name: "heapUsed", args: ["_"], call: () => process.memoryUsage().heapUsed });`,
  );
  const { evaluator, evaluate } = await openEvaluator(scratch, { "plugin-files": plugin });
  const set = evaluator.expression("{ a = builtins.genList (n: n) 1000000; }");
  await set.findDerivations({ style: "search", fields: [] });
  const before = await evaluate("builtins.heapUsed null");
  await set.findDerivations({ style: "search", fields: [], from: [1] });
  expect(await evaluate("builtins.heapUsed null")).toBeLessThan(before - 30e6);
});

test.skipIf(process.platform !== "linux")(
  "under a limit on address space, it works or names the limit",
  async () => {
    const scratch = createScratch();
    const size = await scratch.run(process.execPath, ["-p", 'fs.readFileSync("/proc/self/status", "utf8")']);
    const limit = Number(/^VmSize:\s+(\d+)/m.exec(size)[1]) + 700_000;
    const evaluate = (expression) =>
      scratch.spawn("sh", [
        "-c",
        `ulimit -c 0; ulimit -v ${limit}; exec "$@"`,
        "sh",
        firnPath,
        "eval",
        "--expr",
        expression,
      ]);
    expect(await evaluate("1 + 1")).toMatchObject({ status: 0, stdout: "2\n" });
    expect(await evaluate(hungry)).toMatchObject({ status: 1, stderr: expect.stringContaining("ulimit -v") });
  },
);
